# study.yaml:13: intervention "lockdown": "contacts" acts through exposure(…), which no rate uses. Write the rate as beta * exposure(I), or scale a parameter.
#     scale: {contacts: 0.5}
#             ^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * I / population}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
interventions:
  lockdown:
    scale: {contacts: 0.5}
