# study.yaml:13: intervention "lockdown": no rate uses "days" itself, so scaling it changes nothing. Scale "gamma" instead, or move that under model.definitions.
#     scale: {days: 0.5}
#             ^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, days: 10, gamma: 1 / days}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
interventions:
  lockdown:
    scale: {days: 0.5}
