# study.yaml:4: parameter "beta": unknown key or label "fiel". Did you mean "file"?
# parameters: {beta: {fiel: regions.csv, column: beds}, gamma: 0.1}
#                     ^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv}
parameters: {beta: {fiel: regions.csv, column: beds}, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
