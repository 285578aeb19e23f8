# study.yaml:3: population.size: write one number, for all regions and groups.
# population: {regions: regions.csv, size: people}
#                                          ^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv, size: people}
parameters: {beta: 0.3, gamma: 0.1, people: {Inland: 900, Coast: 100}}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
