# study.yaml:3: population.mobility: more people leave "North" than live there (7,300 of 600). Give flows in people a day.
# population: {regions: regions.csv, mobility: travel-yearly.csv}
#                                              ^^^^^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv, mobility: travel-yearly.csv}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
