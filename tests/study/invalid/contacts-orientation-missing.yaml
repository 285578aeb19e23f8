# study.yaml:6: population.contacts: contacts.csv: say whom its rows stand for, which cannot be guessed: `rows: exposed` (a survey's participants) or `rows: contacts` (those they meet).
#   contacts: contacts.csv
#             ^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population:
  size: 1000
  groups: {young: 0.6, old: 0.4}
  contacts: contacts.csv
parameters: {beta: 0.3, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
