about: A season of influenza in weeks, fitted to visits and to tests. The reports, by epidemiological week, are made up.
time_unit: week
start: 2024-09-29
until: 32
compartments: S, E, I, R
parameters:
  N: 5e6
  I0: {value: 100, about: infectious at the start}
  R0: 1.3
  sigma: {value: 1 / (1.5 days), about: rate of becoming infectious}
  gamma: {value: 1 / (3 days), about: recovery rate}
  rho: {value: 0.05, about: share of cases who see a doctor}
  others: {value: 1000, about: visits in a week that have other causes}
  k: {value: 30, about: dispersion of the visits}
reactions:
  - infection: S -> E @ R0 * gamma * S * I / N
  - onset: E -> I @ sigma * E
  - recovery: I -> R @ gamma * I
initial: {S: N - I0, I: I0}
outputs:
  with_flu: rho * incidence(onset)
  visits: with_flu + others
fits:
  season:
    data: {file: influenza_weekly.csv, time: [YEAR, WEEK], dates: epi-weeks, missing: X}
    observe:
      - VISITS ~ negbin(visits, k)
      - POSITIVE ~ binomial(TESTED, with_flu / visits)
    estimate: {R0: [1, 3], I0: [1, 1e4], rho: [0, 1], others: [0, 1e5], k: [1, 1000]}
claims:
  - r0: R0
  - conserved: S + E + I + R
