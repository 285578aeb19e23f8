# study.yaml:3: population.groups: write a mapping here, as {young: 0.6, old: 0.4}.
# population: {size: 1000, groups: [young, old]}
#                                  ^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000, groups: [young, old]}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
