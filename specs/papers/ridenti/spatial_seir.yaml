model: ridenti_spatial_seir
about: SEIR in regions that people move between (eqs. 26 to 40), on a made-up country, with illustrative latency.
extends: spatial_sir.yaml
compartments: S[region], E[region], I[region], R[region]
parameters:
  a: {value: 1/5.2, about: rate of becoming infectious, unit: 1/day}
define:
  N[i]: S[i] + E[i] + I[i] + R[i]
reactions:
  - infection: S[i] -> E[i] @ β * S[i] * I[i] / N[i]
  - onset: E[i] -> I[i] @ a * E[i]
  - death: X[i] -> @ μ_eq * X[i] for X in S, E, I, R
  - journey: X[i] -> X[j] @ ξ * f[i,j] * X[i] for X in S, E, I, R
claims:
  - ode: dE[i]/dt = sum(f[j,i] * ξ * E[j] for j) - ξ * E[i] + β * S[i] * I[i] / N[i] - (μ_eq + a) * E[i]
    where: eq. 36
  - ode: dN[i]/dt = sum(f[j,i] * ξ * N[j] for j) - ξ * N[i] + (Λ - μ_eq) * N[i] - μ_cov * I[i]
    where: eq. 39
  - r0: a / (a + μ_eq) * β / (μ_eq + μ_cov + γ)
    about: not in the paper
