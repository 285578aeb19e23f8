# study.yaml:3: population: R0 depends on it, so it cannot use "beta".
# population: {size: 1000 * beta}
#             ^^^^^^^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000 * beta}
parameters: {beta: {r0: 2}, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
