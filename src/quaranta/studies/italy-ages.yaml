format: 1
title: Lifting the lockdown for some ages only
description: >-
  The age model of Scala et al. (2020): young (0–19), middle (20–69) and elderly (70 and over),
  mixing by the paper's Table 3. In E the elderly stay in lockdown, and in YE the young do too.
time: {start: 2020-02-24, days: 365}
population:
  size: 60.36e6
  groups: {young: 0.18, middle: 0.65, elderly: 0.17}
  contacts:
    matrix:        # rows are the people exposed
      - [2.35, 0.44, 0.67]
      - [0.47, 0.59, 0.50]
      - [0.50, 0.55, 0.80]
parameters:
  R0: 3.5
  beta: {r0: R0}
  gamma: 1/10
  h: 1/9
  rho: 0.4
  t0: -30
  alpha: 0.49
  lock_day: 15
  lift_at: 0.7
model:
  compartments: [S, I, O, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    detections: {from: I, to: O, rate: rho * gamma}
    recoveries: {from: I, to: R, rate: (1 - rho) * gamma}
    discharges: {from: O, to: R, rate: h}
initial: {day: t0, people: {I: 1}}
interventions:
  lockdown:
    scale: {contacts: alpha}
    start: lock_day
    end: {when: O < lift_at * peak(O)}
  # These take over at the moment that the lockdown ends.
  elderly kept in:
    scale: {contacts: alpha}
    groups: [elderly]
    start: {when: t > lock_day and O < lift_at * peak(O)}
  young kept in:
    scale: {contacts: alpha}
    groups: [young]
    start: {when: t > lock_day and O < lift_at * peak(O)}
scenarios:
  full release: {only: [lockdown]}
  E: {without: [young kept in]}
  YE: {}
outcomes:
  peak_icu: 0.035 * max(O)
  infected: total(infections)
  young_infected: total(infections[young]) / population[young]
  middle_infected: total(infections[middle]) / population[middle]
  elderly_infected: total(infections[elderly]) / population[elderly]
report:
  curves: [O]
  labels:
    S: Susceptible
    I: Infective
    O: Detected and under care
    R: Removed
    peak_icu: Peak in intensive care
    infected: People infected
    young_infected: Share of the young infected
    middle_infected: Share of the middle-aged infected
    elderly_infected: Share of the elderly infected
