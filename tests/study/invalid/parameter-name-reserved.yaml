# study.yaml:4: parameter "contacts": "contacts" is reserved: it is what an intervention scales. Choose another name.
# parameters: {beta: 0.3, gamma: 0.1, contacts: 12}
#                                     ^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1, contacts: 12}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
