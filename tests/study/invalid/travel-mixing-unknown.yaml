# study.yaml:3: population.mobility.mixing: write "commuting", "direct" or "activity" here.
# population: {regions: regions.csv, mobility: {file: travel.csv, mixing: commute}}
#                                                                         ^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv, mobility: {file: travel.csv, mixing: commute}}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
