# study.yaml:3: population.mobility: unknown key "modle". Did you mean "model"?
# population: {regions: regions.csv, mobility: {modle: gravity}}
#                                               ^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv, mobility: {modle: gravity}}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
