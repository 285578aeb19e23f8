format: 1
title: Travel bans and distancing in 107 provinces, spring 2020
description: >-
  The activity-driven model of Parino et al. (2020), on the census commuting flows and the
  populations of 2019 (Bertuzzo et al. 2020, from ISTAT). Each province is seeded in proportion
  to its cases on 24 June. Cases and deaths are from the Dipartimento della Protezione Civile.
time: {start: 2020-02-04, days: 104}
population:
  regions: [builtin/italy-provinces.csv, italy/commuting/provinces.csv]
  outlines: builtin/italy-provinces.geojson
  groups: {under 65: 0.768, 65 and over: 0.232}
  mobility: {file: italy/commuting/flows.csv, mixing: activity, activity: activity, travelling: b}
parameters:
  cases: {file: italy/dpc/dpc-covid19-ita-province.csv, column: cases, on: 2020-06-24}
  k1: 0.016            # exposed people on day 0, for each of those cases
  k2: 0                # and infectious people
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
initial: {people: {E: k1 * cases, I: k2 * cases}}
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
observations:
  deaths:
    file: italy/dpc/dpc-covid19-ita-regioni.csv
    column: deaths
    by: region
    matches: deaths
fit:
  loss: normalised     # the paper's equations 5 and 6
  estimate:
    lambda: [0.01, 0.1]
    alpha_low: [0, 1]
    beta_low: [0, 1]
    k1: [0, 0.1]
    k2: [0, 0.1]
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
