# study.yaml:14: intervention "lockdown": a date needs the date of day 0. Add "start" under "time", or write a day.
#     start: 2020-03-09
#            ^^^^^^^^^^
format: 1
time: {days: 100}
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
    start: 2020-03-09
