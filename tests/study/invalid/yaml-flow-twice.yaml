# study.yaml:9: "infections" is also given on line 8. Keep one.
#     infections: {from: I, to: R, rate: gamma}
#     ^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    infections: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
