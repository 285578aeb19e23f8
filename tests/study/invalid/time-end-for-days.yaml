# study.yaml:2: time: unknown key "end". Choose from "start", "days", "today".
# time: {start: 2020-02-24, end: 2020-06-01}
#                           ^^^
format: 1
time: {start: 2020-02-24, end: 2020-06-01}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
