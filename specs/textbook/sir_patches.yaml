about: SIR in three places that people move between. The places and their traffic are made up.
strata:
  place: [city, town, village]
compartments: S[place], I[place], R[place]
parameters:
  pop[place]: {city: 800e3, town: 160e3, village: 40e3}
  # Made-up rates of moving from the row to the column, which keep each population steady.
  move[place, place]: [[0, 0.002, 0.0002], [0.01, 0, 0.001], [0.004, 0.004, 0]]
  travel: {value: 1, about: share of journeys that take place}
  beta[place]: {value: [0.3, 0.25, 0.15], about: transmission rate, unit: 1/day}
  gamma: {value: 0.1, about: recovery rate, unit: 1/day}
  I0: {value: 10, about: infectious in the city at the start}
define:
  N[i]: S[i] + I[i] + R[i]
reactions:
  - infection: S[i] -> I[i] @ beta[i] * S[i] * I[i] / N[i]
  - recovery: I[i] -> R[i] @ gamma * I[i]
  - journey: X[i] -> X[j] @ travel * move[i,j] * X[i] for X in S, I, R
initial:
  S[i]: pop[i]
  S["city"]: pop["city"] - I0
  I["city"]: I0
scenarios:
  little_travel: {set: {travel: 0.01}}
claims:
  - conserved: total(N)
