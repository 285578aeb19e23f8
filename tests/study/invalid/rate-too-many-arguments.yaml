# study.yaml:8: flow "infections": exposure(…) has 2 argument(s). Give it 1.
#     infections: {from: S, to: I, rate: beta * exposure(I, R)}
#                                               ^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I, R)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
