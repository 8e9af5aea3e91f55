model: ridenti_spatial_sir
about: SIR in regions that people move between (eqs. 20 to 24 and 32 to 34), on a made-up country. The rates of
  ridenti/sir are kept; ξ and the distance kernel, which the report leaves open, are illustrative.
source: Ridenti (2020), Modelagem epidemiológica do COVID-19, version 3.5, Instituto Tecnológico de Aeronáutica
strata:
  region: 1..25
compartments: S[region], I[region], R[region]
parameters:
  # The made-up country: a square grid, with sizes that fall with rank.
  pop[region]: 10e6 / region
  x[region]: {value: "200 * mod(region - 1, 5)", unit: km}
  y[region]: {value: 200 * floor((region - 1) / 5), unit: km}
  seed[region]: {value: 10 if region == first else 0, about: infectious at the start}
  ξ: {value: 0.001, about: rate of leaving a region, unit: 1/day}
  reach: {value: 300, about: scale of the distance kernel, unit: km}
  Λ: {value: 3.9e-5, about: birth rate, unit: 1/day}
  μ_eq: {value: 1.6e-5, about: rate of death from other causes, unit: 1/day}
  μ_cov: {value: 0.00607, about: rate of death from COVID-19, unit: 1/day}
  β: {value: 0.3160, about: transmission rate, unit: 1/day}
  γ: {value: 0.00991, about: recovery rate, unit: 1/day}
define:
  distance[i,j]: sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2)
  near[i,j]: exp(-distance[i,j] / reach) if i != j else 0
  f[i,j]: near[i,j] / sum(near[i,m] for m)  # the share of those leaving i who go to j (eq. 34)
  N[i]: S[i] + I[i] + R[i]
reactions:
  - birth: -> S[i] @ Λ * N[i]
  - infection: S[i] -> I[i] @ β * S[i] * I[i] / N[i]
  - recovery: I[i] -> R[i] @ γ * I[i]
  - casualty: I[i] -> @ μ_cov * I[i]
  - death: X[i] -> @ μ_eq * X[i] for X in S, I, R
  - journey: X[i] -> X[j] @ ξ * f[i,j] * X[i] for X in S, I, R
initial:
  S[i]: pop[i] - seed[i]
  I[i]: seed[i]
r0_at: initial  # births outnumber deaths, so there is no equilibrium
claims:
  - ode: dI[i]/dt = sum(f[j,i] * ξ * I[j] for j) - ξ * I[i] + β * S[i] * I[i] / N[i] - (μ_eq + μ_cov + γ) * I[i]
    where: eqs. 21, 32 and 33
  - ode: dN[i]/dt = sum(f[j,i] * ξ * N[j] for j) - ξ * N[i] + (Λ - μ_eq) * N[i] - μ_cov * I[i]
    where: eq. 23
  - r0: β / (μ_eq + μ_cov + γ)
    about: not in the paper; with the same rates everywhere, movement does not change R0
