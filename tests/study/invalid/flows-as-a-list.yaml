# study.yaml:7: model.flows: write a mapping here, as {recoveries: {from: I, to: R, rate: 0.1}}.
#   flows:
#   ^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    - {from: S, to: I, rate: beta * exposure(I)}
    - {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
