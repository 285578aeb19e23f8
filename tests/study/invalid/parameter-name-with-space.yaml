# study.yaml:4: parameter "latent period": "latent period" is not a valid name. Use letters, digits and _, and start with a letter.
# parameters: {beta: 0.3, gamma: 0.1, latent period: 5}
#                                     ^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1, latent period: 5}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
