# study.yaml:12: outcome "result": it needs day 200, after the last day. Raise time.days.
#   result: at(I, 200)
#           ^^^^^^^^^^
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
outcomes:
  result: at(I, 200)
