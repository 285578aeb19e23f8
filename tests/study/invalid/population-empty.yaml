# study.yaml:3: population: there are no people. Give "size", or a table under "regions".
# population: {}
#             ^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
