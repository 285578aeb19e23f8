# study.yaml:4: parameter "gamma": these depend on each other: beta → gamma → beta. Give one a number.
# parameters: {beta: 3 * gamma, gamma: beta / 3}
#                                      ^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 3 * gamma, gamma: beta / 3}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
