# study.yaml:13: intervention "lockdown": write a factor, {file: …} or {by_day: …}. Only "contacts" takes settings, and only those under population.contacts.settings.
#     scale: {contacts: {school: 0}}
#                       ^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
interventions:
  lockdown:
    scale: {contacts: {school: 0}}
