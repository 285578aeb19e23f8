format: 1
title: Whom to vaccinate first, and when to reopen
description: >-
  Italy in 2021, in three ages. Doses are scarce, and a faster variant arrives in April. Vaccinating
  the elderly first protects those most likely to die; starting with the middle-aged slows the
  spread. The values are illustrative: they are fitted to no data, and this is no forecast.
time: {start: 2021-01-04, days: 365}
population:
  size: 59.2e6
  groups: {young: 0.18, middle: 0.65, elderly: 0.17}      # 0–19, 20–69, 70 and over
  contacts:
    matrix:        # a day; rows are the people exposed
      - [7.0, 6.5, 0.51]
      - [1.8, 9.0, 0.85]
      - [0.54, 3.25, 2.0]
parameters:
  R0: {wild: 2.5, delta: 4.5}
  beta: {r0: R0}
  arrival: 2021-04-15
  doses:           # people a day; 38 million in all
    by_day: {0: 40000, 2021-04-01: 120000, 2021-07-01: 200000, 2021-09-01: 120000, 2021-12-01: 20000}
    between: linear
  rank: {young: 3, middle: 2, elderly: 1}                 # the lowest is vaccinated first
  uptake: {young: 0.4, middle: 0.8, elderly: 0.9}
  susceptibility: {none: 1, full: {wild: 0.15, delta: 0.3}}
  infectiousness: {none: 1, full: 0.6}
  severity: {none: 1, full: 0.2}
  admitted: {young: 0.002, middle: 0.025, elderly: 0.18}  # of the unvaccinated who are infected
  dying: {young: 0.005, middle: 0.08, elderly: 0.3}       # of those in hospital
  escape: 0.2      # what remains of the risk of delta, after the wild type
  remaining: 0.38  # of contacts, under restrictions
  reopening: 2021-09-01
model:
  compartments: [S, E, I, H, R, D]
  dead: [D]
  stages: {E: 2, I: 2}
  strata: {vaccine: [none, full]}
  variants: {labels: [wild, delta], of: [E, I, H, R]}
  definitions:
    force: susceptibility * beta * exposure(infectiousness * I)
  flows:
    infections: {from: S, to: E, rate: force}
    reinfections: {from: "R[wild]", to: "E[delta]", rate: escape * force}
    onsets: {from: E, to: I, rate: 1/3}
    admissions: {from: I, to: H, rate: severity * admitted / 5}
    recoveries: {from: I, to: R, rate: (1 - severity * admitted) / 5}
    discharges: {from: H, to: R, rate: (1 - dying) / 12}
    deaths: {from: H, to: D, rate: dying / 12}
    # The susceptible and the recovered draw on the same doses.
    vaccinations:
      {from: "S[none]", to: "S[full]", people: doses, priority: rank, ceiling: uptake, supply: shots}
    after_recovery: {from: "R[none]", to: "R[full]", supply: shots}
initial:
  - people: {E: 90000, I: 150000, H: 22000}
  - {day: arrival, people: {"E[delta]": 500}, groups: [middle]}
interventions:
  restrictions: {scale: {contacts: remaining}, end: reopening}
  precautions: {scale: {contacts: 0.6}, start: reopening}
scenarios:
  elderly first: {}
  middle-aged first: {set: {"rank[middle]": 0}}
  elderly first, open in June: {set: {reopening: 2021-06-01}}
  middle-aged first, open in June: {set: {"rank[middle]": 0, reopening: 2021-06-01}}
outcomes:
  dead: total(deaths)
  peak_hospital: max(H)
  days_restricted: days_in(restrictions)
  infected: total(infections + reinfections)
  by_delta: total((infections + reinfections)[delta])
  breakthroughs: total((infections + reinfections)[full])
sweep:
  vary: {reopening: "2021-05-01:2021-11-01:24"}
report:
  curves: [H, deaths, "S[full]"]
  labels:
    S: Susceptible
    S[full]: Vaccinated and never infected
    E: Infected, not yet infectious
    I: Infectious
    H: In hospital
    R: Recovered
    D: Dead
    deaths: Deaths
    dead: Deaths
    peak_hospital: Peak in hospital
    days_restricted: Days of restrictions
    infected: Infections
    by_delta: Infections by delta
    breakthroughs: Infections of the vaccinated
  capacity:
    Hospital beds: {of: H, limit: 60000}
