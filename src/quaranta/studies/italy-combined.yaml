format: 1
title: Provinces, ages, behaviour and regional exits together
description: >-
  The three papers' parts in one model: 107 provinces with modelled travel, three age groups,
  people who react to local news, and a lockdown that each region lifts on its own peak. The
  values are illustrative, and were fitted to nothing.
time: {start: 2020-02-24, days: 365}
population:
  regions:
    file: builtin/italy-provinces-ages.csv
    bands: {young: 0-19, middle: 20-69, elderly: 70+}
  outlines: builtin/italy-provinces.geojson
  contacts:
    matrix: [[2.35, 0.44, 0.67], [0.47, 0.59, 0.50], [0.50, 0.55, 0.80]]   # Scala et al., Table 3
    reciprocal: true
  mobility: {model: gravity, share: 0.04}
parameters:
  R0: 3.0
  beta: {r0: R0}
  latency: 4
  infectious_days: 6
  hospital_days: 10
  severe: {young: 0.002, middle: 0.03, elderly: 0.18}
  fatality: {young: 0.005, middle: 0.08, elderly: 0.3}      # of those in hospital
  caution: 150         # halves transmission when people hear that 1 in this many is in hospital
  news_delay: 7
  distancing: 0.6      # the contacts that remain from the lockdown's first day on
  alpha: 0.45          # the share of those that remains under the lockdown itself
  travel: 0.3          # the travel that remains under it
  lock_day: 2020-03-10
  lift_at: 0.5
  shielding: 0.7
model:
  compartments: [S, E, I, H, R, D]
  dead: [D]
  memories:
    news: {of: H / population, delay: news_delay, stages: 2, per: province}
  flows:
    infections: {from: S, to: E, rate: beta * exposure(I) / (1 + caution * news)}
    onsets: {from: E, to: I, rate: 1 / latency}
    admissions: {from: I, to: H, rate: severe / infectious_days}
    recoveries: {from: I, to: R, rate: (1 - severe) / infectious_days}
    discharges: {from: H, to: R, rate: (1 - fatality) / hospital_days}
    deaths: {from: H, to: D, rate: fatality / hospital_days}
initial:
  - {day: -14, people: {E: 12000}, regions: [Lodi, Bergamo, Cremona, Piacenza, Padova]}
  - {day: -14, people: {E: 3000}}
interventions:
  distancing: {scale: {contacts: distancing}, start: lock_day}
  national lockdown:
    scale: {contacts: alpha, mobility: travel}
    start: lock_day
    end: {when: H < lift_at * peak(H)}
  regional lockdown:
    scale: {contacts: alpha, mobility: travel}
    start: lock_day
    end: {when: H < lift_at * peak(H), per: region}
  shielding:
    scale: {contacts: shielding}
    groups: [elderly]
    start: lock_day
scenarios:
  lift all at once: {only: [distancing, national lockdown]}
  lift by region: {only: [distancing, regional lockdown]}
  by region, with shielding: {without: [national lockdown]}
outcomes:
  deaths: total(deaths)
  peak_hospital: max(H)
  lockdown_days: days_in("national lockdown") + days_in("regional lockdown")
report:
  curves: [H, deaths]
  labels:
    S: Susceptible
    E: Exposed
    I: Infectious
    H: In hospital
    R: Recovered
    D: Dead
    news: Share heard to be in hospital
    deaths: Deaths
    peak_hospital: Peak in hospital
    lockdown_days: Days of lockdown for the average person
