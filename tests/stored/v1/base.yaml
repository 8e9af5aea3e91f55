strata:
  age: [young, old]
compartments: S[age], I[age], R[age]
parameters:
  pop[age]: {young: 6e4, old: 4e4}
  C[age, age]: [[4, 2], [3, 3]]
  β: 0.1
  γ: {value: 1/5, unit: 1/day}
  unused: 1
reactions:
  - infection: S[a] -> I[a] @ β S[a] I[a] / pop[a]
  - I[a] -> R[a] @ γ I[a]
initial:
  S[a]: pop[a]
  I["young"]: 10
  S["young"]: pop["young"] - 10
