about: Infection that leaves lasting immunity.
compartments: S, I, R
parameters:
  N: {value: 1e6, about: population}
  I0: {value: 10, about: infectious at the start}
  beta: {value: 0.3, about: transmission rate, unit: 1/day}
  gamma: {value: 0.1, about: recovery rate, unit: 1/day}
reactions:
  - infection: S -> I @ beta * S * I / N
  - recovery: I -> R @ gamma * I
initial: {S: N - I0, I: I0}
claims:
  - r0: beta / gamma
  - conserved: S + I - N * gamma / beta * log(S)
