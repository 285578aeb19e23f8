# study.yaml:11: not valid YAML: expected ',' or '}', but got '['. Close every bracket and quote, and put quotes round a value that holds brackets.
# outcomes: {result: max(I[young])}
#                         ^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000, groups: {young: 0.6, old: 0.4}}
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
outcomes: {result: max(I[young])}
