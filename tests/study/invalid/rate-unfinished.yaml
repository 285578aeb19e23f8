# study.yaml:8: flow "infections": the expression is unfinished. Add the rest.
#     infections: {from: S, to: I, rate: beta *}
#                                             ^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta *}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
