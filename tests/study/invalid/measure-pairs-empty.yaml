# study.yaml:14: intervention "lockdown": "pairs": this has too few entries. Give at least 1.
#     pairs: []
#            ^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {regions: regions.csv, mobility: travel.csv}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
interventions:
  lockdown:
    scale: {mobility: 0}
    pairs: []
