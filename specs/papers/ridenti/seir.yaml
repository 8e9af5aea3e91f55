model: ridenti_seir
about: SEIR with births and deaths (eqs. 6 to 11). The report prints no values and leaves this fit's section empty;
  the latent period is illustrative, and the other rates start as those of its SIR model.
extends: sir.yaml
compartments: S, E, I, R
parameters:
  a: {value: 1/5.2, about: rate of becoming infectious, unit: 1/day}
  E0: {value: I0, about: exposed at the start; assumed}
define:
  N: S + E + I + R
reactions:
  - infection: S → E at rate βSI/N
  - onset: E → I at rate a * E
  - death: X → at rate μ_eq * X for X in S, E, I, R
initial: {S: N0 - E0 - I0 - R_start, E: E0}

fits:
  china:
    about: section 4.1, on the first 15 days; I is compared with cumulative cases
    scenario: china
    to: 14
    where: {Country/Region: China}
    combine: sum
    observe:
      - {observe: confirmed ~ normal(I), data: {dataset: time_series_covid19_confirmed_global.csv}}
      - {observe: recovered ~ normal(R), data: {dataset: time_series_covid19_recovered_global.csv}}
      - {observe: deaths ~ normal(deaths), data: {dataset: time_series_covid19_deaths_global.csv}}
    estimate: {β: [0, 5], γ: [0, 1], μ_cov: [0, 1]}
  brazil:
    about: section 4.1, on the first 27 days, with China's γ and μ_cov
    given: china
    data: {dataset: time_series_covid19_confirmed_global.csv, where: {Country/Region: Brazil}}
    from: 0
    to: 26
    observe: [confirmed ~ normal(I)]
    estimate: {β: [0, 5]}

claims:
  - ode: dE/dt = βSI/N - (μ_eq + a)E
    where: eq. 7
  - {ode: dN/dt = ΛN - μ_eq * N - μ_cov * I, where: eq. 10}
  - r0: a/(a + μ_eq) * β/(μ + γ)
    about: not in the paper
  - {value: r2 = 0.93, fit: china, where: section 4.1.3, about: the report gives no result; this one is ours}
  - {value: r2 > 0.95, fit: brazil, where: section 4.1.4, about: the report gives no result; this one is ours}
