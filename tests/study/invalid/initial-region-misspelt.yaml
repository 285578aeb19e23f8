# study.yaml:10: initial.regions: unknown region "Nort". Did you mean "North"?
# initial: {regions: [Nort], people: {I: 1}}
#                     ^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {regions: [Nort], people: {I: 1}}
