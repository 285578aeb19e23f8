format: 1
title: Travel bans and distancing in 107 provinces, with modelled travel
description: >-
  The activity-driven model of Parino et al. (2020). It needs no download, because travel comes
  from a gravity model and the outbreak is seeded by hand in the north. Its numbers show how the
  model behaves, and are not those of 2020: for those, see italy-provinces-2020.
time: {start: 2020-02-04, days: 104}
population:
  regions: builtin/italy-provinces.csv
  outlines: builtin/italy-provinces.geojson
  groups: {under 65: 0.768, 65 and over: 0.232}
  mobility: {model: gravity, mixing: activity, activity: activity, travelling: b}
parameters:
  seeded: 3500         # exposed people on day 0
  activity: {under 65: 0.545, 65 and over: 0.149}     # the paper's Table 1 has these reversed
  fatality: {under 65: 0.00045, 65 and over: 0.056}
  lambda: 0.042        # the chance of infection in one contact
  m: 19.77             # contacts a day of an active person
  b: 0.09              # the share of active people who leave their province
  nu: 0.156
  mu: 0.2
  gamma: 0.105
  alpha_low: {per: group, value: 0.176}     # the activity that remains under the lockdown
  beta_low: 0          # the travel that remains
  lock_day: 2020-03-05
  travel_day:
    per: macro_region
    value: 2020-03-01
    values: {South: 2020-03-07, Islands: 2020-03-07}
model:
  time: daily
  compartments: [S, E, I, N, R]     # N: no longer infectious, and not yet recovered or dead
  flows:
    infections: {from: S, to: E, rate: m * lambda * exposure(I)}
    onsets: {from: E, to: I, rate: nu}
    isolations: {from: I, to: N, rate: mu}
    recoveries: {from: N, to: R, rate: (1 - fatality) * gamma}
    deaths: {from: N, to: R, rate: fatality * gamma}     # the paper keeps the dead in R
initial:
  - {people: {E: 0.5 * seeded}, regions: [Lodi, Bergamo, Brescia, Cremona, Piacenza]}
  - {people: {E: 0.5 * seeded}, regions: [North-West, North-East]}
interventions:
  lockdown: {scale: {contacts: alpha_low}, start: lock_day, ramp: 15}
  travel ban: {scale: {mobility: beta_low}, start: travel_day, trips: leaving}
scenarios:
  as it was: {}
  no travel ban: {without: [travel ban]}
  travel ban from day 0: {set: {travel_day: 0}}
  all 15 days earlier: {set: {lock_day: lock_day - 15, travel_day: travel_day - 15}}
outcomes:
  deaths: total(deaths)
  peak_deaths: max(deaths)
  peak_infections: max(infections)
report:
  curves: [deaths, I]
  labels:
    S: Susceptible
    E: Exposed
    I: Infectious
    N: No longer infectious
    R: Removed
    deaths: Deaths
    peak_deaths: Most deaths in a day
    peak_infections: Most infections in a day
