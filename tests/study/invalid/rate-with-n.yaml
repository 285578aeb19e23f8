# study.yaml:8: flow "infections": unknown name "N". Write "exposure(I)" for I / N, or "population" for the number of people.
#     infections: {from: S, to: I, rate: beta * I / N}
#                                                   ^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * I / N}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
