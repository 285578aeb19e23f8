# study.yaml:10: initial.day: the day is 366, after the last day. Seed earlier, or raise time.days.
# initial: {day: 2021-02-24, people: {I: 1}}
#                ^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {day: 2021-02-24, people: {I: 1}}
