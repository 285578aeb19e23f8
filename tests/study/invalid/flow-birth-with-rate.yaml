# study.yaml:9: flow "recoveries": a flow with "from" takes "rate", per person and day, or "people". One without takes "inflow", in people a day.
#     recoveries: {to: S, rate: gamma}
#                         ^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {to: S, rate: gamma}
initial: {people: {I: 1}}
