model: passarella_seir
about: SEIR with births equal to deaths (eqs. 4 to 7). The paper gives no μ; this one is illustrative.
source: Passarella (2020), Previsão de casos de COVID19 usando o modelo SEIRD e técnicas de aprendizado de máquina,
  Universidade Estadual de Campinas
compartments: S, E, I, R
parameters:
  N: {value: 12e6, about: population}
  E0: {value: N / 12e6, about: exposed at the start}
  β: {value: 0.8, about: transmission rate, unit: 1/day}
  σ: {value: 0.192, about: rate of becoming infectious, unit: 1/day}
  γ: {value: 0.313, about: recovery rate, unit: 1/day}
  μ: {value: 4e-5, about: rate of birth and of death, unit: 1/day}
reactions:
  - birth: → S at rate μN
  - infection: S → E at rate βIS/N
  - onset: E → I at rate σE
  - recovery: I → R at rate γI
  - death: X → at rate μ * X for X in S, E, I, R
initial: {S: N - E0, E: E0}
claims:
  - ode: dS/dt = (1 - S)μ - βIS/N
    set: {N: 1}
    where: eq. 4
    about: it has births for a population of 1 but divides by N, so it holds for N = 1; this spec has births μN
  - ode: dE/dt = βIS/N - (σ + μ)E
    where: eq. 5
  - r0: σ/(σ + μ) * β/(γ + μ)
    set: {N: 1}
    where: eq. 9
    about: with eq. 4 as printed, S is 1 without infection and R0 would be this over N
