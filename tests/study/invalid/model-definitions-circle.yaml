# study.yaml:6: definition "a": these depend on each other: a → b → a. Break the circle.
#   definitions: {a: b + 1, b: 2 * a}
#                    ^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: 0.1}
model:
  definitions: {a: b + 1, b: 2 * a}
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
