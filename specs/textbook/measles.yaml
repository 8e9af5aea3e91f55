about: Endemic measles in years, with seasons and a vaccination programme. The monthly reports are made up.
time_unit: year
start: 1950
until: 20
compartments: S, E, I, R
parameters:
  N: 3e6
  R0: 17
  swing: {value: 0.08, about: seasonal change of transmission}
  sigma: {value: 1 / (8 days), about: rate of becoming infectious}
  gamma: {value: 1 / (5 days), about: recovery rate}
  mu: {value: 1 / (50 years), about: birth and death rate}
  coverage: {value: 0, about: share of infants who are vaccinated}
  rho: {value: 0.5, about: share of cases that are reported}
  k: {value: 30, about: dispersion of the reports}
  beta: R0 * (sigma + mu) * (gamma + mu) / sigma
reactions:
  - -> S @ (1 - coverage) * mu * N
  - -> R @ coverage * mu * N
  - infection: S -> E @ beta * (1 + swing * sin(2 * pi * t / (1 year))) * S * I / N
  - onset: E -> I @ sigma * E
  - recovery: I -> R @ gamma * I
  - X -> @ mu * X for X in S, E, I, R
initial: {S: 0.06 * N, E: 1000, I: 600, R: N - S - E - I}
outputs:
  cases: incidence(onset)
scenarios:
  vaccination: {set: {coverage: {steps: {0: 0, 1960-01-01: 0.6}}}}
fits:
  monthly:
    data: measles_monthly.csv
    observe:
      - reports ~ negbin(rho * incidence(onset), k)
    estimate: {R0: [10, 25], swing: [0, 0.3], rho: [0, 1], k: [1, 1000]}
claims:
  - r0: R0 * (1 - coverage)
