model: ridenti_age_seir
about: SEIR in 16 age bands, with Brazil's contacts and seven scenarios (eqs. 47 to 52). Values are those of
  ridenti/age_sir, with illustrative latency.
extends: age_sir.yaml
compartments: S[age], E[age], I[age], R[age], C[age], H[age], L[age]
parameters:
  a[age]: {value: 1/5.2, about: rate of becoming infectious, unit: 1/day}
define:
  n[k]: S[k] + E[k] + I[k] + R[k]
reactions:
  - infection: S[k] -> E[k] @ S[k] / N * sum(transmission[k,j] * I[j] for j)
  - onset: E[k] -> I[k] @ a[k] * E[k]
  - death: X[k] -> @ μ_eq[k] * X[k] for X in S, E, I, R
claims:
  - ode: dE[k]/dt = sum(transmission[k,j] * S[k] / N * I[j] for j) - (μ_eq[k] + a[k]) * E[k]
    where: eq. 48
  - ode: dn[k]/dt = (k == first) * Λ[k] * n[k] - μ_eq[k] * n[k] - μ_cov[k] * I[k]
    where: eq. 51
  - {value: r0(scenario2) / r0(scenario1) = 0.7476, where: eq. 67, about: the paper prints no R0}
  - {value: r0(scenario3) / r0(scenario1) = 0.7167, where: eq. 68}
  - {value: r0(scenario4) / r0(scenario1) = 0.6092, where: eq. 69}
  - {value: r0(scenario5) / r0(scenario1) = 0.9953, where: eq. 70}
  - {value: r0(scenario6) / r0(scenario1) = 0.6021, where: eq. 71}
  - {value: r0(scenario7) / r0(scenario1) = 0.4125, where: eq. 72}
