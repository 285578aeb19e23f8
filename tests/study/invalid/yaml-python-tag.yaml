# study.yaml:4: the YAML tag "tag:yaml.org,2002:python/name:os.getcwd" is not allowed. Remove it.
# parameters: {beta: !!python/name:os.getcwd '', gamma: 0.1}
#                    ^^^^^^^^^^^^^^^^^^^^^^^^^^
format: 1
time: {start: 2020-02-24, days: 100}
population: {size: 1000}
parameters: {beta: !!python/name:os.getcwd '', gamma: 0.1}
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
initial: {people: {I: 1}}
