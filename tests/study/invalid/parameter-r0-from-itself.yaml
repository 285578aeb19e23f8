# study.yaml:4: parameter "beta": R0 is worked out from this parameter. Give R0 a number.
# parameters: {beta: {r0: beta / gamma}, gamma: 0.1}
#                    ^^^^^^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: {r0: beta / gamma}, gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
