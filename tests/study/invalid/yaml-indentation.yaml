# study.yaml:9: not valid YAML: this line does not fit those above it. Check the indentation, and put quotes round text that holds a colon.
#    recoveries: {from: I, to: R, rate: gamma}
#    ^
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
