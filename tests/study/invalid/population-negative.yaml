# study.yaml:3: population.size: it is -5. It must be above 0 and at most 1e15.
# population: {size: -5}
#                    ^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: -5}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
