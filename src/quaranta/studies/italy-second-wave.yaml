format: 1
title: "Italy on 26 October 2020: a national lockdown, or regional triggers?"
description: >-
  Follows each region's cases and deaths from August, with the census commuting flows between
  provinces (Bertuzzo et al. 2020, from ISTAT), and compares policies from the last day of data.
  Reports are from the Dipartimento della Protezione Civile. The times, the share reported and the
  strength of a lockdown are assumed. Fit it first: quaranta fit italy-second-wave.
time: {start: 2020-07-20, today: 2020-10-26, days: 190}
population:
  regions: [builtin/italy-provinces.csv, italy/commuting/provinces.csv]
  outlines: builtin/italy-provinces.geojson
  mobility: {file: italy/commuting/flows.csv}
parameters:
  R: 1.3                 # the drift finds how far each region is from this, week by week
  latent: 3              # days
  infectious: 4
  reported: 0.4
  fatality: {per: region, value: 0.005}        # of those infected
  prevalence: {per: region, value: 1e-4}       # on day 0
  remains: 0.55          # the share of contacts that a lockdown leaves
  travel: 0.4            # and of commuting
  length: 42             # of the national lockdown, in days
  threshold: 250         # cases in a week for each 100,000 people
model:
  compartments: [S, E, I, X]                   # X: recovered or dead
  flows:
    infections: {from: S, to: E, rate: R / infectious * exposure(I)}
    onsets: {from: E, to: I, rate: 1 / latent}
    recoveries: {from: I, to: X, rate: 1 / infectious}
initial:
  people:
    E: prevalence * population * latent / (latent + infectious)
    I: prevalence * population * infectious / (latent + infectious)
interventions:
  national lockdown:
    scale: {contacts: remains, mobility: travel}
    start: today + 7
    end: {after: length}
  regional lockdown:
    scale: {contacts: remains, mobility: travel}
    start: {when: 7 * reported * onsets > threshold / 1e5 * population, delay: 7}
    end: {when: 7 * reported * onsets < 0.4 * threshold / 1e5 * population}
    min_days: 14
    repeat: true
    per: region
scenarios:
  no new measures: {only: []}
  national lockdown: {only: [national lockdown]}
  regional triggers: {only: [regional lockdown]}
outcomes:
  infected: total(infections, today, 190)
  fatal: total(fatality * infections, today, 190)
  peak_cases: max(reported * onsets)
  lockdown_days: days_in("national lockdown") + days_in("regional lockdown")
observations:
  cases:
    file: italy/dpc-2021/dpc-covid19-ita-regioni.csv
    column: cases
    by: region
    matches: reported * onsets
    delay: {mean: 6, sd: 3}
    weekdays: true
  deaths:
    file: italy/dpc-2021/dpc-covid19-ita-regioni.csv
    column: deaths
    by: region
    matches: fatality * onsets
    delay: {mean: 17, sd: 8}
fit:
  scenario: no new measures
  window: [2020-08-24, today]
  estimate:
    prevalence: {bounds: [1e-7, 0.01], per: region, pool: true}
    fatality: {bounds: [5e-4, 0.05], per: region, pool: true}
  drift:
    R: {per: region}
report:
  curves: [infections, I]
  labels:
    S: Susceptible
    E: Exposed
    I: Infectious
    X: Removed
    infections: Infections
    infected: People infected from now on
    fatal: Of whom will die
    peak_cases: Most cases in a day
    lockdown_days: Days of lockdown for the average person
