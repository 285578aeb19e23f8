# study.yaml:4: parameter "beta": "S" is a compartment, which cannot be used here. Use a number or parameter. What changes over time goes in a rate, or under model.definitions.
# parameters: {beta: 0.3 * S, gamma: 0.1}
#                          ^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3 * S, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
