format: 1
title: A stored study
description: Made-up numbers that use most of format 1.
time: {start: '2025-01-06', days: 42}
population:
  regions: regions.csv
  groups: {young: 0.4, old: 0.6}
  contacts:
    settings:
      home:
        matrix:
        - [1, 1.5]
        - [1, 2]
      school:
        matrix:
        - [3, 0]
        - [0, 0]
  mobility: {file: travel.csv, mixing: commuting}
parameters:
  R0: 2.5
  beta: {r0: R0}
  gamma: 1/4
  fatality: {young: 0.001, old: 0.02}
  keep:
    per: region
    value: 0.5
    values: {Hill: 0.6}
model:
  compartments: [S, I, R, D]
  dead: [D]
  memories:
    news: {of: I / population, delay: 4, stages: 2}
  definitions: {caution: 1 / (1 + 5 * news)}
  flows:
    infections: {from: S, to: I, rate: beta * caution * exposure(I)}
    recoveries: {from: I, to: R, rate: (1 - fatality) * gamma}
    deaths: {from: I, to: D, rate: fatality * gamma}
    imports: {to: I, inflow: 2}
initial:
- day: delay - 3
  people: {I: 60}
interventions:
  lockdown:
    scale: {contacts: keep, mobility: 0.2}
    start: {when: I > 0.02 * population, delay: 2}
    end: {when: I < 0.8 * peak(I)}
    per: region
    ramp: 3
    min_days: 5
  schools:
    scale:
      contacts: {school: 0}
    start: '2025-01-20'
    end: {after: 14}
scenarios:
  open:
    only: []
  closed:
    set: {keep: 0.9 * keep}
outcomes: {peak: max(I), dead: 'total(deaths[old])', days: days_in(lockdown)}
observations:
  cases: {file: cases.csv, week: ends, matches: infections}
fit:
  scenario: open
  estimate:
    R0: [1.5, 4]
  draws: 20
report:
  curves: [I]
  capacity:
    Beds: {of: 0.05 * I, limit: 300}
seed: 0
provenance:
  version: 0.1.0
  inputs:
    regions.csv: {sha256: 6343fb6150a3eac6c8b10d9ddadcfbbabfe065f8c32162514b319cbac5c7f5ab}
    travel.csv: {sha256: e326ff1e6e6ddab92ef300bbe42c065b7cda3440be203c06b9796aa9f5585188}
    cases.csv: {sha256: 134e0bb7a9137c655db6e5ce0311cb2cdbb6ff849c61a428271402626e513ba7}
