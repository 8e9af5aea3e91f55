about: SEIR in three age groups, with school closure. The population and its contacts are made up.
strata:
  age: [child, adult, elder]
compartments: S[age], E[age], I[age], R[age]
parameters:
  pop[age]: {child: 200e3, adult: 600e3, elder: 200e3}
  # Made-up daily contacts. A row is the one who has them.
  school[age, age]: [[6, 0.6, 0], [0.2, 0.1, 0], [0, 0, 0]]
  elsewhere[age, age]: [[3, 4.5, 0.6], [1.5, 7, 1], [0.6, 3, 2.5]]
  open: {value: 1, about: share of school contacts that take place}
  q: {value: 0.025, about: chance of transmission in a contact}
  sigma: {value: 0.2, about: rate of becoming infectious, unit: 1/day}
  gamma: {value: 0.1, about: recovery rate, unit: 1/day}
  severe[age]: {value: [0.001, 0.02, 0.15], about: share of the infectious who need a bed}
  I0: {value: 10, about: infectious adults at the start}
define:
  C[a,b]: open * school[a,b] + elsewhere[a,b]
  force[a]: q * sum(C[a,b] * I[b] / pop[b] for b)
reactions:
  - infection: S[a] -> E[a] @ force[a] * S[a]
  - onset: E[a] -> I[a] @ sigma * E[a]
  - recovery: I[a] -> R[a] @ gamma * I[a]
initial:
  S[a]: pop[a]
  S["adult"]: pop["adult"] - I0
  I["adult"]: I0
outputs:
  cases: incidence(onset)
  beds[a]:
    value: severe[a] * I[a]
    capacity: 4000
scenarios:
  schools_closed: {set: {open: 0}}
claims:
  - conserved: total(S) + total(E) + total(I) + total(R)
  - value: r0() = q * spectral_radius(C) / gamma
