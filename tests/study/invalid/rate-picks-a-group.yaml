# study.yaml:8: flow "infections": […] picks regions or groups only in triggers and outcomes. Here, use a parameter that is 1 where you want it and 0 elsewhere.
#     infections: {from: S, to: I, rate: "beta * exposure(I[young])"}
#                                                           ^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000, groups: {young: 0.6, old: 0.4}}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: "beta * exposure(I[young])"}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
