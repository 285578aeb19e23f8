# study.yaml:4: parameter "beta": unknown level "zones". Did you mean "zone"?
# parameters: {beta: {per: zones, value: 0.3}, gamma: 0.1}
#                          ^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv}
parameters: {beta: {per: zones, value: 0.3}, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
