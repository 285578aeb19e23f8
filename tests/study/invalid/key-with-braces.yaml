# study.yaml:10: unknown key "{mend}". Choose from "format", ⋯ more.
# "{mend}": {people: {I: 1}}
# ^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
"{mend}": {people: {I: 1}}
