format: 1
title: Weekly hospital admissions with influenza
description: >-
  Follows the last ten weeks of admissions in each location, and forecasts the next few. The values
  were chosen to forecast well one to four weeks ahead. They do not measure immunity or severity.
# Both files come from beside this study, or from --data.
#   population.csv   location, population
#   reports.csv      date (the week's last day), location, admissions; and as_of, if it has versions
time: {start: today - 91, days: today + 28}     # today is the last day reported
population: {regions: population.csv}
parameters:
  R: 1.09                # what transmission returns to, among people who are all susceptible
  latent: 2              # days
  infectious: 2.5
  immune: 100
  admitted: 0.002        # the smaller this is, the sooner a wave runs out of people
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
  admissions:
    file: reports.csv
    column: admissions
    period: week
    week: ends
    cumulative: false
    matches: admitted * onsets
    delay: {mean: 5, sd: 3}
fit:
  window: [today - 69, today]
  draws: 400
  estimate:
    prevalence: {bounds: [1e-8, 0.3], per: region, pool: true}
    admitted: {bounds: [1e-4, 0.1], lognormal: [0.002, 0.3]}
  drift:
    R: {per: region, keeps: 0.7}
    admitted: {keeps: 0.2}       # holidays and the like, which move all locations' reports at once
report:
  curves: [infections]
  labels: {S: Susceptible, E: Exposed, I: Infectious, P: Protected}
