# study.yaml:9: flow "recoveries": "rate" is missing. Add it.
#     recoveries: {from: I, to: R}
#                 ^^^^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R}
initial: {people: {I: 1}}
