# study.yaml:3: population.regions: the study uses the column "beds", which has no value for "Middle". Fill it in: an empty cell is not a zero.
# population: {regions: regions.csv}
#                       ^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma * beds}
initial: {people: {I: 1}}
