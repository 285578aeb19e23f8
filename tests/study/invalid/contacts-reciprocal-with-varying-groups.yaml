# study.yaml:6: population.contacts.reciprocal: contacts are evened out once, so the groups' sizes may not use parameters. Write them as plain numbers, or remove "reciprocal".
#   contacts: {matrix: [[3, 1], [1, 2]], reciprocal: true}
#                                                    ^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population:
  size: 1000
  groups: {young: 1 - gamma, old: gamma}
  contacts: {matrix: [[3, 1], [1, 2]], reciprocal: true}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
