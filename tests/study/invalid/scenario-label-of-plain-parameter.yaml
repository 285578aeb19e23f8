# study.yaml:12: scenario "fast": "beta" is one number for everyone. To let it differ, declare it as {per: region, value: …} or {per: group, value: …}.
#   fast: {set: {"beta[young]": 0.5}}
#                ^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000, groups: {young: 0.6, old: 0.4}}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
scenarios:
  fast: {set: {"beta[young]": 0.5}}
