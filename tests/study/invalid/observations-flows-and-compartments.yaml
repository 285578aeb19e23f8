# study.yaml:12: observation "cases": this adds people a day to people. Add up flows only, or compartments only.
#   cases: {file: cases.csv, matches: infections + I}
#                                     ^^^^^^^^^^^^^^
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
  cases: {file: cases.csv, matches: infections + I}
