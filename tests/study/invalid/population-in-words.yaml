# study.yaml:3: population.size: unexpected "million". Write 60e6 for 60 million.
# population: {size: 60 million}
#                       ^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 60 million}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
