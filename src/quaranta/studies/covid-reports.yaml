format: 1
title: Weekly cases and deaths of COVID-19
description: >-
  Follows the last ten weeks of cases and deaths in each location, and forecasts the next few. The
  values were chosen to forecast well one to four weeks ahead. They do not measure immunity or severity.
# Both files come from beside this study, or from --data.
#   population.csv   location, population
#   reports.csv      date (the week's last day), location, cases, deaths; and as_of, if it has versions
time: {start: today - 105, days: today + 28}    # today is the last day reported
population: {regions: population.csv}
parameters:
  R: 1.05                # what transmission returns to, among people who are all susceptible
  latent: 3              # days
  infectious: 4
  immune: 100
  reported: 0.12         # the smaller this is, the sooner a wave runs out of people
  fatality: {per: region, value: 0.015}         # deaths for each reported case
  prevalence: {per: region, value: 1e-4}        # on day 0
model:
  time: daily
  compartments: [S, E, I, P]                    # P: protected
  flows:
    infections: {from: S, to: E, rate: 1 - exp(-R / infectious * exposure(I))}
    onsets: {from: E, to: I, rate: 1 / latent}
    recoveries: {from: I, to: P, rate: 1 / infectious}
    waning: {from: P, to: S, rate: 1 / immune}
initial:
  people:
    E: prevalence * population * latent / (latent + infectious)
    I: prevalence * population * infectious / (latent + infectious)
outcomes:
  infected_in_four_weeks: total(infections, today, today + 28)
observations:
  cases:
    file: reports.csv
    column: cases
    period: week
    week: ends
    cumulative: false
    matches: reported * onsets
    delay: {mean: 5, sd: 3}
  deaths:
    file: reports.csv
    column: deaths
    period: week
    week: ends
    cumulative: false
    matches: fatality * reported * onsets
    delay: {mean: 18, sd: 8}
fit:
  window: [today - 69, today]
  draws: 400
  estimate:
    prevalence: {bounds: [1e-9, 0.3], per: region, pool: true}
    reported: {bounds: [0.01, 1], lognormal: [0.12, 0.3]}
    fatality: {bounds: [1e-4, 0.5], per: region, pool: true}
  drift:
    R: {per: region, keeps: 0.55}
    fatality: {per: region}
report:
  curves: [infections]
  labels: {S: Susceptible, E: Exposed, I: Infectious, P: Protected}
