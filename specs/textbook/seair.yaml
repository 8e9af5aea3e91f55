about: SEIR with infections that show no symptoms.
compartments: S, E, A, I, R
parameters:
  N: {value: 1e6, about: population}
  I0: {value: 10, about: infectious at the start}
  beta: {value: 0.3, about: transmission rate, unit: 1/day}
  sigma: {value: 0.2, about: rate of becoming infectious, unit: 1/day}
  gamma: {value: 0.1, about: recovery rate, unit: 1/day}
  rho: {value: 0.6, about: share with symptoms}
  alpha: {value: 0.5, about: relative infectiousness without symptoms}
reactions:
  - infection: S -> E @ beta * S * (I + alpha * A) / N
  - onset: E -> I @ rho * sigma * E
  - silent_onset: E -> A @ (1 - rho) * sigma * E
  - recovery: I -> R @ gamma * I
  - silent_recovery: A -> R @ gamma * A
initial: {S: N - I0, I: I0}
claims:
  - r0: beta * (rho + alpha * (1 - rho)) / gamma
