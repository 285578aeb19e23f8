# study.yaml:4: not valid YAML: found undefined alias 'rate'. Put quotes round a value that starts with "*".
# parameters: {beta: 0.3, gamma: *rate}
#                                ^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: 0.3, gamma: *rate}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
