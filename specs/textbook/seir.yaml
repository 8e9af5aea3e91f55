about: SIR with a latent period.
compartments: S, E, I, R
parameters:
  N: {value: 1e6, about: population}
  I0: {value: 10, about: infectious at the start}
  beta: {value: 0.3, about: transmission rate, unit: 1/day}
  sigma: {value: 0.2, about: rate of becoming infectious, unit: 1/day}
  gamma: {value: 0.1, about: recovery rate, unit: 1/day}
reactions:
  - infection: S -> E @ beta * S * I / N
  - onset: E -> I @ sigma * E
  - recovery: I -> R @ gamma * I
initial: {S: N - I0, I: I0}
claims:
  - r0: beta / gamma
  - conserved: S + E + I + R
