# study.yaml:3: population.regions: regions.csv: has no label "Sout", named by `ignore:`. Did you mean "South"?
# population: {regions: {file: regions.csv, ignore: [Sout]}}
#                       ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: {file: regions.csv, ignore: [Sout]}}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
