# study.yaml:3: population.regions.file: there is no built-in file "builtin/italy-province.csv". Did you mean "builtin/italy-provinces.csv"?
# population: {regions: builtin/italy-province.csv}
#                       ^^^^^^^^^^^^^^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: builtin/italy-province.csv}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
