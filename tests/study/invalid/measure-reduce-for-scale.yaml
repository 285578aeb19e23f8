# study.yaml:13: intervention "lockdown": unknown key "reduce". Choose from "scale", "start", "end", "regions", "groups", "strata", "trips", "pairs", "ramp", "min_days", "repeat", "per".
#     reduce: {contacts: 0.5}
#     ^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
interventions:
  lockdown:
    reduce: {contacts: 0.5}
