# study.yaml:12: observation "cases": "italy/dpc/dpc-covid19-ita-regioni.csv" has not been downloaded. Run `quaranta data get italy`, or name a folder that holds it with --data or QUARANTA_DATA.
#   cases: {file: italy/dpc/dpc-covid19-ita-regioni.csv, column: deaths, matches: recoveries}
#                 ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
observations:
  cases: {file: italy/dpc/dpc-covid19-ita-regioni.csv, column: deaths, matches: recoveries}
