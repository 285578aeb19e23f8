# study.yaml:4: parameter "beds": "beds" is already a column of the regions table. Rename one of them.
# parameters: {beta: 0.3, gamma: 0.1, beds: 4}
#                                     ^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv}
parameters: {beta: 0.3, gamma: 0.1, beds: 4}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
