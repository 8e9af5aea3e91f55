model: ridenti_seair
about: SEAIR with births and deaths (eqs. 12 to 18). The report prints no values and leaves this fit's section empty;
  ρ, α and γ_A are illustrative.
extends: seir.yaml
compartments: S, E, A, I, R
parameters:
  ρ: {value: 0.6, about: share with symptoms}
  α: {value: 0.5, about: relative infectiousness without symptoms}
  γ_A: {value: 0.1, about: recovery rate without symptoms, unit: 1/day}
define:
  N: S + E + A + I + R
reactions:
  - infection: S → E at rate βS(I + αA)/N
  - onset: E → I at rate aρE
  - silent_onset: E → A at rate a(1 - ρ)E
  - silent_recovery: A → R at rate γ_A * A
  - death: X → at rate μ_eq * X for X in S, E, A, I, R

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
  - {ode: dS/dt = ΛN - μ_eq * S - βSI/N - αβSA/N, where: eq. 12}
  - ode: dA/dt = a(1 - ρ)E - (μ_eq + γ_A)A
    where: eq. 15
  - ode: dR/dt = γI + γ_A * I - μ_eq * R
    where: eq. 16
    erratum: γ_A must multiply A, which is what leaves in eq. 15; as printed, eq. 17 would not follow
  - {ode: dN/dt = ΛN - μ_eq * N - μ_cov * I, where: eq. 17}
  - r0: β * a/(a + μ_eq) * (ρ/(μ + γ) + α(1 - ρ)/(μ_eq + γ_A))
    about: not in the paper
  - {value: r2 = 0.89, fit: china, where: section 4.1.5, about: the report gives no result; this one is ours}
  - {value: r2 > 0.95, fit: brazil, where: section 4.1.6, about: the report gives no result; this one is ours}
