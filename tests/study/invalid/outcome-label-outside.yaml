# study.yaml:12: outcome "result": max(I) is about the whole run, so it cannot go inside this. Put […], sum(…) and national(…) innermost, as in max(X[label]).
#   result: max(I)[young]
#           ^^^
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
outcomes:
  result: max(I)[young]
