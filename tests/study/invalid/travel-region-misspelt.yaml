# study.yaml:3: population.mobility: travel-misspelt.csv: no region of the study matches "Midle" (did you mean "Middle"?). The study has "North", "Middle", "South". Map labels with `rename:`, or leave them out with `ignore:` or `where:`.
# population: {regions: regions.csv, mobility: travel-misspelt.csv}
#                                              ^^^^^^^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv, mobility: travel-misspelt.csv}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
