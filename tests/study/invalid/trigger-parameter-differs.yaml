# study.yaml:14: intervention "lockdown": "k" differs by region or group, so it has no single value here. Add up cell by cell with sum(…), as in sum(k) or sum(k * X).
#     start: {when: I > k}
#                       ^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000, groups: {young: 0.6, old: 0.4}}
parameters: {beta: 0.3, gamma: 0.1, k: {young: 5, old: 1}}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
interventions:
  lockdown:
    scale: {contacts: 0.5}
    start: {when: I > k}
