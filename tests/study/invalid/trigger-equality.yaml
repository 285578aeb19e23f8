# study.yaml:14: intervention "lockdown": a changing number may pass a value without ever equalling it. Use <, <=, > or >=, as in I < 1.
#     end: {when: I == 0}
#                   ^^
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
    scale: {contacts: 0.5}
    end: {when: I == 0}
