# study.yaml:14: intervention "lockdown": a condition needs a trigger. Write {when: I < lift_at}.
#     end: I < lift_at
#          ^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1, lift_at: 5}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
interventions:
  lockdown:
    scale: {contacts: 0.5}
    end: I < lift_at
