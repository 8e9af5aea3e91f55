model: ridenti_age_seair
about: SEAIR in 16 age bands, with Brazil's contacts and seven scenarios (eqs. 58 to 64). Values are those of
  ridenti/age_seir; ρ, α and γ_A are illustrative.
extends: age_seir.yaml
compartments: S[age], E[age], A[age], I[age], R[age], C[age], H[age], L[age]
parameters:
  ρ[age]: {value: 0.6, about: share with symptoms}
  α[age]: {value: 0.5, about: relative infectiousness without symptoms}
  γ_A[age]: {value: 0.1, about: recovery rate without symptoms, unit: 1/day}
define:
  n[k]: S[k] + E[k] + A[k] + I[k] + R[k]
reactions:
  - infection: S[k] -> E[k] @ S[k] / N * sum(transmission[k,j] * (I[j] + α[j] * A[j]) for j)
  - onset: E[k] -> I[k] @ a[k] * ρ[k] * E[k]
  - silent_onset: E[k] -> A[k] @ a[k] * (1 - ρ[k]) * E[k]
  - silent_recovery: A[k] -> R[k] @ γ_A[k] * A[k]
  - death: X[k] -> @ μ_eq[k] * X[k] for X in S, E, A, I, R
claims:
  - ode: dS[k]/dt = (k == first) * Λ[k] * n[k] - μ_eq[k] * S[k] - S[k] / N * sum(transmission[k,j] * (A[j] + α[j] * I[j]) for j)
    where: eq. 58
    erratum: α must weight A, as it does in eq. 59; as printed, eq. 63 would not follow
  - ode: dE[k]/dt = S[k] / N * sum(transmission[k,j] * (I[j] + α[j] * A[j]) for j) - (μ_eq[k] + a[k]) * E[k]
    where: eq. 59
  - ode: dR[k]/dt = γ[k] * I[k] + γ[k] * A[k] - μ_eq[k] * R[k]
    where: eq. 62
    erratum: A leaves at the rate γ_A in eq. 61, so it must arrive at that rate; as printed, eq. 63 would not follow
  - ode: dn[k]/dt = (k == first) * Λ[k] * n[k] - μ_eq[k] * n[k] - μ_cov[k] * I[k]
    where: eq. 63
