# study.yaml:12: observation "cases": cases-with-text.csv, row 3, column "confirmed": "*" is not a number. Mend it, or leave it empty if it is unknown. If it is a code, say `gaps: ["*"]` for "unknown", or its range, as in `ranges: {"*": 1-4}`.
#   cases: {file: cases-with-text.csv, matches: infections}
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
  cases: {file: cases-with-text.csv, matches: infections}
