model: ridenti_region_age
about: SEIR for 558 regions and 17 ages, 37,944 equations (eqs. 41 to 46). The country is made up, with its people,
  places and contacts computed by formulas; docs/papers.md has the variant that reads Brazil's tables.
extends: spatial_seir.yaml
strata:
  region: 1..558
  age: [0-4, 5-9, 10-14, 15-19, 20-24, 25-29, 30-34, 35-39, 40-44, 45-49, 50-54, 55-59, 60-64, 65-69, 70-74, 75-79, 80+]
compartments: S[region, age], E[region, age], I[region, age], R[region, age]
parameters:
  # The made-up country: a spiral of regions whose sizes fall with rank, and whose people are younger far out.
  years[age]: [2, 7, 12, 17, 22, 27, 32, 37, 42, 47, 52, 57, 62, 67, 72, 77, 85]
  pop[region, age]: 1.2e6 / region^0.8 * logistic((62 - region / 40 - years[age]) / 10)
  x[region]: {value: 80 * sqrt(region) * cos(2.4 * region), unit: km}
  y[region]: {value: 80 * sqrt(region) * sin(2.4 * region), unit: km}
  C[k,j]:
    value: (0.5 + 4 * exp(-abs(years[k] - years[j]) / 5)) * logistic((62 - years[j]) / 10)
    about: made-up daily contacts
  p: {value: 0.3, about: scales contacts into β_kj; illustrative}
  Λ: {value: 5.5e-4, about: births per head of the first band; illustrative, unit: 1/day}
define:
  n[i,k]: S[i,k] + E[i,k] + I[i,k] + R[i,k]
  N[i]: sum(n[i,k] for k)
reactions:
  - birth: -> S[i,first] @ Λ * n[i,first]
  - infection: S[i,k] -> E[i,k] @ p * S[i,k] / N[i] * sum(C[k,j] * I[i,j] for j)
  - onset: E[i,k] -> I[i,k] @ a * E[i,k]
  - recovery: I[i,k] -> R[i,k] @ γ * I[i,k]
  - casualty: I[i,k] -> @ μ_cov * I[i,k]
  - death: X[i,k] -> @ μ_eq * X[i,k] for X in S, E, I, R
  - journey: X[i,k] -> X[m,k] @ ξ * f[i,m] * X[i,k] for X in S, E, I, R
remove: [β]
initial:
  S[i,k]: pop[i,k]
  S[i,"30-34"]: pop[i,"30-34"] - seed[i]
  I[i,k]: seed[i] if k == "30-34" else 0
claims:
  - ode: dn[i,k]/dt = sum(f[m,i] * ξ * n[m,k] for m) - ξ * n[i,k] + (k == first) * Λ * n[i,k] - μ_eq * n[i,k] - μ_cov * I[i,k]
    where: eq. 45
