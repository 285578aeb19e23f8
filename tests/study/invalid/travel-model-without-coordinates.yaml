# study.yaml:3: population.mobility.model: a travel model needs "latitude" and "longitude" for every region. Add those columns to the regions table.
# population: {regions: regions.csv, mobility: {model: gravity}}
#                                                      ^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv, mobility: {model: gravity}}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
