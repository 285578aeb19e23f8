format: 1
title: Leaving the Italian lockdown
description: >-
  The national model of Scala et al. (2020). A lockdown halves contacts from day 15, and is
  lifted when the people under care have fallen to a share of their peak. It compares ways out,
  and is no forecast.
time: {start: 2020-02-24, days: 365}
population: {size: 60.36e6}
parameters:
  beta: 0.35       # infections a day by one infective, among the susceptible
  gamma: 1/10      # leaving the infective stage
  h: 1/9           # leaving care
  rho: 0.4         # the share of infectives who are detected
  t0: -30          # the day of the first infection
  alpha: 0.49      # the share of contacts that remains under the lockdown
  lock_day: 15
  lift_at: 0.7     # lift when O has fallen to this share of its peak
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
scenarios:
  no lockdown: {without: [lockdown]}
  lift at 70%: {}
  lift at 50%: {set: {lift_at: 0.5}}
outcomes:
  peak_icu: 0.035 * max(O)
  infected: total(infections)
observations:
  cases:
    file: italy/dpc/dpc-covid19-ita-andamento-nazionale.csv
    column: cases
    matches: detections
    optional: true
fit:                 # as in the paper: least squares on total cases, before and after the lockdown
  loss: squares
  totals: true
  stages:
    - {estimate: {beta: [0.11, 1], t0: [-90, -1]}, window: [0, 14]}
    - {estimate: {alpha: [0.05, 1]}, window: [15, 29]}
  derived: {growth: beta - gamma}
report:
  curves: [O]
  labels:
    S: Susceptible
    I: Infective
    O: Detected and under care
    R: Removed
    peak_icu: Peak in intensive care
    infected: People infected
