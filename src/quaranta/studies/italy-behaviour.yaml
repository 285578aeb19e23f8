format: 1
title: How news of the epidemic changed behaviour in Italy
description: >-
  The model of Buonomo and Della Marca (2020). People cut their contacts and isolate themselves as
  they hear of those in quarantine and in hospital. The four cases differ in how much of the news
  reaches them (k), and how late.
time: {start: 2020-02-24, days: 84}
population: {size: 60.36e6}
parameters:
  beta: 2.25
  eps_m: 0.033                  # how infectious the mild cases are, against the presymptomatic
  eps_s: 1.03 * eps_m           # and the severe
  rho: 1/5.25
  eta: 1/1.25
  p: 0.92                       # the share with mild symptoms or none
  sigma_m: 0.2 / 4.5            # mild cases who worsen
  sigma_q: 0.001
  gamma0: 1.3 * sigma_m         # mandatory quarantine; the paper misprints sigma_q here
  mu: 10.7 / 1000 / 365
  fatality: 0.13
  d: (1 - 6 * mu) * fatality / 6
  nu_m: (1 - 6 * mu) * (1 - fatality) / 6
  nu_q: (1 - 25 * mu) * (1 - fatality) / 25
  nu_s: (1 - 18 * mu) * (1 - fatality) / 18
  alpha: 6e-7                   # how strongly the news cuts contacts
  D: 9e-6                       # how strongly it brings voluntary quarantine
  zeta: 0.01
  k: 0.8                        # the share of the news that reaches people
  delay: 3                      # its mean delay, in days
  first_cut: 0.64
  second_cut: 0.74
model:
  compartments: [S, E, Ip, Im, Is, Q, R]
  memories:
    M: {of: k * (Q + Is), delay: delay, initial: 101.9}
  definitions:
    transmission: beta / (1 + alpha * M)
    quarantine_rate: gamma0 + (1 - gamma0 - zeta) * D * M / (1 + D * M)
  flows:
    infections: {from: S, to: E, rate: transmission * exposure(Ip + eps_m * Im + eps_s * Is)}
    onsets: {from: E, to: Ip, rate: rho}
    mild: {from: Ip, to: Im, rate: p * eta}
    severe: {from: Ip, to: Is, rate: (1 - p) * eta}
    quarantines: {from: Im, to: Q, rate: quarantine_rate}
    worsenings: {from: Im, to: Is, rate: sigma_m}
    admissions_from_Q: {from: Q, to: Is, rate: sigma_q}
    recoveries: {from: Im, to: R, rate: nu_m}
    releases: {from: Q, to: R, rate: nu_q}
    discharges: {from: Is, to: R, rate: nu_s}
    deaths: {from: Is, rate: d}
    arrivals: {to: S, inflow: 7.2 / 1000 / 365 * population + 4000 / 7}   # births and returns
    other_deaths_S: {from: S, rate: mu}
    other_deaths_E: {from: E, rate: mu}
    other_deaths_Ip: {from: Ip, rate: mu}
    other_deaths_Im: {from: Im, rate: mu}
    other_deaths_Is: {from: Is, rate: mu}
    other_deaths_Q: {from: Q, rate: mu}
    other_deaths_R: {from: R, rate: mu}
initial:
  people: {E: 1695, Ip: 308.8, Im: 462.4, Is: 127.4, Q: 93.7, R: 311.1}
interventions:
  partial lockdown: {scale: {contacts: 1 - first_cut}, start: 2020-03-12, end: 2020-03-23}
  full lockdown: {scale: {contacts: 1 - second_cut}, start: 2020-03-23}
scenarios:
  no response: {set: {alpha: 0, D: 0}}
  as observed: {}
  full and prompt news: {set: {k: 1, delay: 1}}
  little and late news: {set: {k: 0.2, delay: 60}}
outcomes:
  infections: total(infections)
  peak_Q: max(Q)
  peak_Is: max(Is)
  deaths: total(deaths)
  peak_quarantine_rate: max(quarantine_rate)
observations:
  in hospital:
    file: italy/dpc/dpc-covid19-ita-andamento-nazionale.csv
    column: hospitalised
    matches: Is
    optional: true
  deaths:
    file: italy/dpc/dpc-covid19-ita-andamento-nazionale.csv
    column: deaths
    matches: deaths
    optional: true
fit:                            # the paper assumes these two
  estimate: {k: [0.01, 1], delay: [0.5, 60]}
  window: [1, 84]               # the model counts deaths from day 0
report:
  curves: [Is, Q, deaths]
  labels:
    S: Susceptible
    E: Exposed
    Ip: Presymptomatic
    Im: Mildly ill
    Is: In hospital
    Q: In quarantine
    R: Recovered
    M: Information index
    infections: Infections
    deaths: Deaths
    peak_Q: Peak in quarantine
    peak_Is: Peak in hospital
    peak_quarantine_rate: Highest quarantine rate
