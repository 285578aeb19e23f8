# study.yaml:4: parameter "gamma": "beta" is already set from R0. Write this one from it.
# parameters: {beta: {r0: 2}, gamma: {r0: 3}}
#                                    ^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: {r0: 2}, gamma: {r0: 3}}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
