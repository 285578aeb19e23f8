# A study to start from. "quaranta check FILE" shows how it is understood, and
# "quaranta run FILE" runs it. Every number may be an expression of parameters.
format: 1
title: When to lift the lockdown

time:
  start: 2025-01-06      # the date of day 0; optional
  days: 365

population:
  size: 5_000_000
  # regions: regions.csv                   # columns: region, population
  # mobility: {file: travel.csv}           # columns: origin, destination, flow
  # groups: {children: 0.2, adults: 0.8}
  # contacts: {matrix: [[8, 5], [1.25, 9]]}    # rows are the people exposed

parameters:
  R0: 2.5
  beta: {r0: R0}         # whatever value gives that R0
  latent_days: 3
  infectious_days: 5
  severe: 0.02           # the share of cases who need a hospital bed
  hospital_days: 10
  remaining: 0.5         # the share of contacts that remains under the lockdown
  lift_at: 0.5

model:
  compartments: [S, E, I, H, R]    # everyone starts in the first
  flows:                           # a rate is per person in "from", per day
    infections: {from: S, to: E, rate: beta * exposure(I)}
    onsets: {from: E, to: I, rate: 1 / latent_days}
    admissions: {from: I, to: H, rate: severe / infectious_days}
    recoveries: {from: I, to: R, rate: (1 - severe) / infectious_days}
    discharges: {from: H, to: R, rate: 1 / hospital_days}

initial:
  day: 0
  people: {I: 20}

interventions:
  lockdown:
    scale: {contacts: remaining}         # what remains, not what is removed
    start: {when: H > 200}               # or a day, or a date
    end: {when: H < lift_at * peak(H)}   # left out, it never ends

scenarios:
  no lockdown: {without: [lockdown]}
  lift at half the peak: {}
  lift at a fifth: {set: {lift_at: 0.2}}

outcomes:
  peak_hospital: max(H)
  infected: total(infections)
  lockdown_days: days_in(lockdown)

report:
  curves: [H]
  labels: {H: In hospital}
  capacity:
    Hospital beds: {of: H, limit: 6000}

# To draw your data over the model, and to fit the model with "quaranta fit FILE":
# observations:
#   admissions: {file: admissions.csv, column: admissions, matches: admissions}
# fit:
#   estimate: {R0: [1, 5]}
