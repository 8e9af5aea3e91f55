model: ridenti_sir
about: SIR with births and deaths (eqs. 1 to 5). The text prints no values; β, γ and μ_cov are those of the report's
  figures, and Λ and μ_eq those of its version 7.0.
source: Ridenti (2020), Modelagem epidemiológica do COVID-19, version 3.5, Instituto Tecnológico de Aeronáutica
start: 2020-02-26
compartments: S, I, R
parameters:
  N0: {value: 211e6, about: population at the start}
  I0: {value: 1, about: cases at the start}
  R_start: {value: 0, about: recovered at the start}
  dead_start: {value: 0, about: deaths from COVID-19 before the start}
  Λ: {value: 3.9e-5, about: birth rate, unit: 1/day}
  μ_eq: {value: 1.6e-5, about: rate of death from other causes, unit: 1/day}
  μ_cov: {value: 0.00607, about: rate of death from COVID-19, unit: 1/day}
  β: {value: 0.3160, about: transmission rate, unit: 1/day}
  γ: {value: 0.00991, about: recovery rate, unit: 1/day}
  μ: μ_eq + μ_cov
define:
  N: S + I + R
reactions:
  - birth: → S at rate ΛN
  - infection: S → I at rate βSI/N
  - recovery: I → R at rate γI
  - casualty: I → at rate μ_cov * I
  - death: X → at rate μ_eq * X for X in S, I, R
initial: {S: N0 - I0 - R_start, I: I0, R: R_start}
outputs:
  deaths: dead_start + cumulative(casualty)

scenarios:
  china:
    start: 2020-01-22
    set: {N0: 1.4e9, I0: 548, R_start: 28, dead_start: 17}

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
  - ode: dI/dt = βSI/N - (μ + γ)I
    where: eq. 2
  - {ode: dN/dt = ΛN - μ_eq * N - μ_cov * I, where: eq. 4}
  - {r0: β/(μ + γ), about: not in the paper}
  - {value: β = 0.3035, fit: china, where: section 4.1.1, within: 0.5%}
  - {value: γ = 0.00991, fit: china, where: section 4.1.1, within: 0.5%}
  - {value: μ_cov = 0.00607, fit: china, where: section 4.1.1, within: 0.5%}
  - {value: β = 0.3160, fit: brazil, where: section 4.1.2, within: 3%}
