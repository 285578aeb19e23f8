# study.yaml:8: flow "infections": "recoveries" is a flow, which cannot be used here. Use a number, parameter, compartment, variable, memory or definition.
#     infections: {from: S, to: I, rate: beta * recoveries}
#                                               ^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * recoveries}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
