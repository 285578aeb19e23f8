# study.yaml:3: population.groups: the groups hold 1 people in all. If these are shares, add "size".
# population: {groups: {young: 0.6, old: 0.4}}
#                      ^^^^^^^^^^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {groups: {young: 0.6, old: 0.4}}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
