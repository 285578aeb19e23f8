# study.yaml:10: model: unknown key "initial". It may belong at the top level, with no indentation. Here, choose from "compartments", "flows", ⋯ more.
#   initial: {people: {I: 1}}
#   ^^^^^^^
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
