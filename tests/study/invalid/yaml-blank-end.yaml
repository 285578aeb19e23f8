# study.yaml:9: "to" is blank. Fill it in, or remove it.
#     recoveries: {from: I, to: , rate: gamma}
#                           ^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: , rate: gamma}
initial: {people: {I: 1}}
