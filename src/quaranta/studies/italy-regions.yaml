format: 1
title: Lifting the lockdown region by region, or all at once
description: >-
  The regional model of Scala et al. (2020). Each region runs the same epidemic, late by the
  delay in the paper's Table 2, and regions do not mix. Populations are those of 2022 (ISTAT),
  scaled to the paper's 60.36 million.
time: {start: 2020-02-24, days: 365}
population:
  size: 60.36e6
  regions: builtin/italy-regions.csv
  outlines: builtin/italy-regions.geojson
parameters:
  beta: 0.35
  gamma: 1/10
  h: 1/9
  rho: 0.4
  t0: -30
  alpha: 0.49
  lock_day: 15
  lift_at: 0.7
  delay:           # days behind Lombardia
    Lombardia: 0
    Emilia-Romagna: 3.1
    Marche: 4.3
    Veneto: 5.7
    Valle d'Aosta: 6.4
    P.A. Trento: 6.6
    P.A. Bolzano: 8.0
    Liguria: 8.1
    Friuli Venezia Giulia: 8.9
    Piemonte: 9.0
    Toscana: 10.4
    Molise: 10.6
    Umbria: 11.8
    Abruzzo: 13.1
    Lazio: 14.5
    Campania: 15.0
    Puglia: 15.7
    Sardegna: 16.2
    Sicilia: 16.6
    Calabria: 17.2
    Basilicata: 19.2
model:
  compartments: [S, I, O, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    detections: {from: I, to: O, rate: rho * gamma}
    recoveries: {from: I, to: R, rate: (1 - rho) * gamma}
    discharges: {from: O, to: R, rate: h}
initial: {day: t0 + delay, people: {I: 1}}     # one person, shared by population
interventions:
  national lockdown:
    scale: {contacts: alpha}
    start: lock_day
    end: {when: O < lift_at * peak(O)}
  regional lockdown:
    scale: {contacts: alpha}
    start: lock_day
    end: {when: O < lift_at * peak(O), per: region}
scenarios:
  sync: {only: [national lockdown]}
  async: {only: [regional lockdown]}
  no delays: {only: [national lockdown], set: {delay: 0}}
outcomes:
  peak_icu: 0.035 * max(O)
  peak_day: peak_day(O)
  infected: total(infections)
  lockdown_days: days_in("national lockdown") + days_in("regional lockdown")
report:
  curves: [O]
  labels:
    S: Susceptible
    I: Infective
    O: Detected and under care
    R: Removed
    peak_icu: Peak in intensive care
    peak_day: Day of the peak
    infected: People infected
    lockdown_days: Days of lockdown for the average person
