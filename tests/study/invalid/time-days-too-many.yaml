# study.yaml:2: time.days: this may be 100,000 at most.
# time: {start: 2020-02-24, days: 1000000}
#                                 ^^^^^^^
format: 1
time: {start: 2020-02-24, days: 1000000}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
