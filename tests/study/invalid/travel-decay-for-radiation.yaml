# study.yaml:3: population.mobility: "decay" is only for the gravity model. Remove it.
# population: {regions: builtin/italy-regions.csv, mobility: {model: radiation, decay: 1}}
#                                                                               ^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: builtin/italy-regions.csv, mobility: {model: radiation, decay: 1}}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
