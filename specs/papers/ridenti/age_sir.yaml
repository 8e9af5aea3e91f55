model: ridenti_age_sir
about: SIR in 16 age bands, with Brazil's contacts and seven scenarios (eqs. 53 to 57 and 65 to 76). The text prints no
  values. Those of ridenti/sir are taken for all ages, and the rates of hospital care are illustrative. With them 38%
  of cases die, so the totals are no forecast.
source: Ridenti (2020), Modelagem epidemiológica do COVID-19, version 3.5, Instituto Tecnológico de Aeronáutica
until: 365
strata:
  age: [0-4, 5-9, 10-14, 15-19, 20-24, 25-29, 30-34, 35-39, 40-44, 45-49, 50-54, 55-59, 60-64, 65-69, 70-74, 75+]
# Casualties C, hospital H and intensive care L are tallies: those in H and L are still counted in I.
compartments: S[age], I[age], R[age], C[age], H[age], L[age]
parameters:
  pop[age]: {dataset: demographic_data.csv, row: POPULATION_S BRAZIL, by: position}
  Λ[age]: {dataset: demographic_data.csv, row: Natalidade, by: position, unit: 1/day}
  home[age, age]: {dataset: contact_matrix_home.csv, by: position}
  work[age, age]: {dataset: contact_matrix_work.csv, by: position}
  school[age, age]: {dataset: contact_matrix_school.csv, by: position}
  other[age, age]: {dataset: contact_matrix_other.csv, by: position}
  I0: {value: 10, about: infectious aged 30-34 at the start}
  β: {value: 0.3160, about: transmission rate, unit: 1/day}
  γ[age]: {value: 0.00991, about: recovery rate, unit: 1/day}
  μ_eq[age]: {value: 1.6e-5, about: rate of death from other causes, unit: 1/day}
  μ_cov[age]: {value: 0.00607, about: rate of death from COVID-19, unit: 1/day}
  φ[age]: {value: 0.003, about: rate of admission to hospital, unit: 1/day}
  η[age]: {value: 0.0005, about: rate of admission to intensive care, unit: 1/day}
  γ_H[age]: {value: 1/7, about: rate of discharge from hospital, unit: 1/day}
  γ_L[age]: {value: 1/14, about: rate of discharge from intensive care, unit: 1/day}
  μ_L[age]: {value: 1/28, about: rate of death in intensive care, unit: 1/day}
  # What the scenarios change.
  schools: {value: 1, about: 0 closes them}
  distancing: {value: 0, about: 1 applies the matrices A and B of eq. 68}
  shielding: {value: 0, about: 1 keeps those of 55 and over at home}
  ζ_t: {value: 1, about: share of contacts at work that remain}
  ζ_c: {value: 1, about: share of other contacts that remain}
define:
  young[age]: age < "20-24"
  at_home[k]: 1 + distancing * (0.5 if young[k] else 0.1)
  outside[k]: 1 - distancing * 0.5 * young[k]
  free[age]: 1 - shielding * (age >= "55-59")
  usual[k,j]: home[k,j] + work[k,j] + school[k,j] + other[k,j]  # eq. 65
  away[k,j]: ζ_t * work[k,j] + schools * school[k,j] + ζ_c * outside[k] * other[k,j]
  contacts[k,j]: at_home[k] * home[k,j] + free[k] * away[k,j] * free[j]  # eqs. 67 to 72
  mixing[k,j]: pop[k] / total(pop) * usual[k,j]
  scale: det(usual)  # eq. 66 and section 3.6.8
  transmission[k,j]: β * contacts[k,j] / scale
  n[k]: S[k] + I[k] + R[k]
  N: total(n)
reactions:
  - birth: -> S[first] @ Λ[first] * n[first]
  - infection: S[k] -> I[k] @ S[k] / N * sum(transmission[k,j] * I[j] for j)
  - recovery: I[k] -> R[k] @ γ[k] * I[k]
  - casualty: I[k] -> C[k] @ μ_cov[k] * I[k]
  - death: X[k] -> @ μ_eq[k] * X[k] for X in S, I, R
  - dH[k]/dt = φ[k] * I[k] - γ_H[k] * H[k]
  - dL[k]/dt = η[k] * I[k] - (γ_L[k] + μ_L[k]) * L[k]
initial:
  S[k]: pop[k]
  S["30-34"]: pop["30-34"] - I0
  I["30-34"]: I0
r0_at: initial  # nobody ages, so the first band grows and the others dwindle
outputs:
  hospital[k]: H[k]
  beds[k]: L[k]
  casualties[k]: C[k]
  M[k]: R[k] + C[k]  # eq. 76

scenarios:
  scenario1: {about: no intervention}
  scenario2: {about: schools closed, set: {schools: 0}}
  scenario3: {about: schools closed and social distancing, set: {schools: 0, distancing: 1}}
  scenario4: {about: as 3 with half the contacts at work, set: {schools: 0, distancing: 1, ζ_t: 0.5}}
  scenario5: {about: the old isolated, set: {shielding: 1}}
  scenario6: {about: as 4 with the old isolated, set: {schools: 0, distancing: 1, ζ_t: 0.5, shielding: 1}}
  scenario7:
    about: knock-down, by eq. 72 and not by its prose
    set: {schools: 0, distancing: 1, ζ_t: 0.25, ζ_c: 0.5, shielding: 1}

claims:
  - ode: dn[k]/dt = (k == first) * Λ[k] * n[k] - μ_eq[k] * n[k] - μ_cov[k] * I[k]
    where: eq. 56
  - ode: dC[k]/dt = μ_cov[k] * I[k]
    where: eq. 73
  - ode: dH[k]/dt = φ[k] * I[k] - γ_H[k] * I[k]
    where: eq. 74
    erratum: discharges would not depend on who is in hospital, and H would never fall; γ_H H was meant
  - ode: dL[k]/dt = η[k] * I[k] - γ_L[k] * I[k] - μ_L[k] * L[k]
    where: eq. 75
    erratum: discharges would not depend on who is in intensive care; γ_L L was meant
  - {value: scale = 2.680, where: eq. 66}
  - value: r0() * (γ[first] + μ_eq[first] + μ_cov[first]) / β = 0.558
    where: eq. 66
    about: scaled by its determinant, the matrix gives 0.558 of the R0 without ages; the paper allows β to be refitted
  - {value: spectral_radius(mixing) = 1.494, about: not in the paper}
  - value: r0() * (γ[first] + μ_eq[first] + μ_cov[first]) / β = 1.000000
    set: {scale: spectral_radius(mixing)}
    about: not in the paper; this scale keeps the R0 without ages
