# study.yaml:12: observation "cases": cases-ambiguous.csv, row 2, column "date": "03/04/2020" could be 3 April 2020 or 4 March 2020. Say which with `date_order: dmy` or `date_order: mdy`.
#   cases: {file: cases-ambiguous.csv, matches: infections}
#          ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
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
  cases: {file: cases-ambiguous.csv, matches: infections}
