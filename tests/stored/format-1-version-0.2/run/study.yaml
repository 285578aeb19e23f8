format: 1
title: A stored study of version 0.2
description: Made-up numbers that use most of what version 0.2 added to format 1.
time: {start: '2025-01-06', days: today + 14}
population:
  regions: regions.csv
  groups: {young: 0.4, old: 0.6}
  ageing: {young: 30 * 365}
  mobility:
    file: travel.csv
    stay_home: [H]
parameters:
  beta:
    r0: {wild: 1.6, new: 2.2}
  season:
    by_day: {'0': 1, '2025-03-01': 0.9}
    between: linear
  protection: {none: 1, full: 0.3}
  seeds: {per: region, value: 200}
  doses: {file: doses.csv, column: doses}
  lag: 3
model:
  compartments: [S, I, H, R]
  stages: {I: 2}
  strata:
    vaccine: [none, full]
  variants:
    labels: [wild, new]
    of: [I]
  variables:
    worry: {change: 100 * H / population - 0.1 * worry, initial: 0}
  flows:
    infections: {from: S, to: I, rate: season * protection * beta * exposure(I) / (1 + 0.01 * worry)}
    admissions: {from: I, to: H, rate: 0.005}
    recoveries: {from: I, to: R, rate: 0.245}
    discharges: {from: H, to: R, rate: 0.1}
    vaccinations:
      from: S[none]
      to: S[full]
      people: doses
      priority: [old, young]
      ceiling: 0.8
  transfers:
    campaign: {from: 'S[none]', to: 'S[full]', share: 0.01, day: 20, every: 14}
initial:
- people: {'I[wild]': seeds}
- day: 20
  people: {'I[new]': 10}
interventions:
  pass:
    scale: {contacts: 0.6}
    strata: [none]
    start: today + 3
scenarios:
  act: {}
outcomes: {next: 'total(infections, today, today + 14)', breakthroughs: 'total(infections[full])', peak: max(H)}
observations:
  cases:
    file: cases.csv
    period: week
    week: ends
    cumulative: false
    matches: 0.3 * infections
    delay: {mean: lag, sd: 2}
    complete: [0.8]
report:
  curves: [H]
seed: 0
provenance:
  version: 0.2.0
  inputs:
    cases.csv: {sha256: dc4ffb16ac90bd6e5205fc9e8017b3f3410713d7bde392811f9a0b2f70606086}
    regions.csv: {sha256: 65ac17a4eee3c094bcb49c82fd6bbe39ae5d507eaa0c770f34e87350f6e35838}
    doses.csv: {sha256: 4487289da7c77d660841126cfc11a50270e1f89ced7f66f494134d9602fef5d2}
    travel.csv: {sha256: 02c28cd5b9fbf310f41c8248f3230fd1da92ec3e9d8e237caee2d0bf39b2227d}
