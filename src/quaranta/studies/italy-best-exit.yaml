format: 1
title: The least restrictive exit that intensive care can bear
description: >-
  When should the lockdown give way to distancing, how strict must that be, and when can it end?
  The search looks for the least restriction that keeps intensive care within its beds until
  vaccines take over. The disease is that of Scala et al. (2020). The depth of the lockdown, the
  beds and the vaccine are round assumptions, so this shows a method and is no forecast.
time: {start: 2020-02-24, days: 730}
population: {size: 60.36e6}
parameters:
  beta: 0.35              # infections a day by one infective, among the susceptible
  gamma: 1/10             # leaving the infective stage
  h: 1/9                  # leaving care
  rho: 0.4                # the share of infectives who are detected
  t0: -30                 # the day of the first infection
  icu_share: 0.035        # of the people under care
  beds: 5000
  imported: 50            # infections a day from abroad, so that none can be the last
  lockdown_contacts: 0.2  # the share of contacts that remains
  vaccine_day: 2021-01-01
  vaccine_rate: 1/150     # the share of the susceptible who become immune each day
  lift_day: 2020-05-18    # these three are the decisions
  distancing_contacts: 0.3
  reopen_day: 2021-09-01
model:
  compartments: [S, I, O, R, V]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I) + (t >= 0) * imported / population}
    detections: {from: I, to: O, rate: rho * gamma}
    recoveries: {from: I, to: R, rate: (1 - rho) * gamma}
    discharges: {from: O, to: R, rate: h}
    vaccinations: {from: S, to: V, rate: vaccine_rate * (t >= vaccine_day)}
initial: {day: t0, people: {I: 1}}
interventions:
  lockdown:
    scale: {contacts: lockdown_contacts}
    start: 2020-03-10
    ramp: 14
    end: lift_day
  distancing:
    scale: {contacts: distancing_contacts}
    start: lift_day
    end: reopen_day
scenarios:
  cautious: {}
  looser distancing: {set: {distancing_contacts: 0.4}}
  early reopening: {set: {reopen_day: 2021-03-01}}
outcomes:
  # The last contacts are the dearest to give up: a day's cost is the square of its depth.
  restriction: >-
    days_in(lockdown)
    + days_in(distancing) * ((1 - distancing_contacts) / (1 - lockdown_contacts))^2
  peak_icu: icu_share * max(O)
  infected: total(infections)
optimize:
  decide:
    lift_day: [2020-03-24, 2020-12-31]
    distancing_contacts: [0.2, 0.8]
    reopen_day: [2021-01-01, 2022-02-23]
  minimize: restriction
  subject_to: peak_icu <= beds
report:
  curves: [O]
  labels:
    S: Susceptible
    I: Infective
    O: Detected and under care
    R: Removed
    V: Vaccinated
    restriction: Restriction, in days of lockdown
    peak_icu: Peak in intensive care
    infected: People infected
  capacity:
    Intensive care: {of: icu_share * O, limit: beds}
