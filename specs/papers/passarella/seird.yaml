model: passarella_seird
about: SEIRD with an exit through hospital (eqs. 10 to 14), at the values of Tables 1 and 2 and Fig. 5.
source: Passarella (2020), Previsão de casos de COVID19 usando o modelo SEIRD e técnicas de aprendizado de máquina,
  Universidade Estadual de Campinas
until: 365
compartments: S, E, I, R, D
parameters:
  N: {value: 12e6, about: population}
  E0: {value: 1, about: exposed at the start}
  β: {value: 0.05 * 16, about: chance of infection p times daily contacts n, unit: 1/day}
  σ: {value: 0.192, about: rate of becoming infectious, unit: 1/day}
  γ: {value: 0.313, about: recovery rate, unit: 1/day}
  α: {value: 0.2, about: share admitted to hospital}
  λ: {value: 0.143, about: rate of leaving hospital, unit: 1/day}
  ξ: {value: 0.3, about: share who die in hospital}
reactions:
  - infection: S → E at rate βIS/N
  - onset: E → I at rate σE
  - recovery: I → R at rate (1 - α)γI
  - discharge: I → R at rate α(1 - ξ)λI
  - death: I → D at rate αξλI
initial: {S: N - E0, E: E0}
scenarios:
  sir:
    about: the SIR model of Fig. 4, as the limit of no latency and no hospital
    set: {σ: 1e6, α: 0}
claims:
  - ode: dI/dt = σE - (1 - α)γI - αλI
    where: eq. 12
  - conserved: S + E + I + R
    where: eqs. 15 and 16
    erratum: eq. 15 leaves out the dead
  - {conserved: S + E + I + R + D, where: eq. 16, about: with D in the total}
  - r0: β/γ
    where: eq. 17
    erratum: it leaves out the slower exit through hospital, which eq. 12 has
  - r0: β/((1 - α)γ + αλ)
    where: eq. 12
    about: what eq. 17 should be
  - {r0: 2.56, where: Fig. 5, erratum: it is computed by eq. 17}
  - {value: r0() / (β/γ) = 1.122, where: eq. 17, about: the true R0 is 12.2% higher}
  - value: peak_time(I, sir) < peak_time(I)
    where: Figs. 4 and 5
    about: SIR peaks earlier
  - value: peak(I, sir) > peak(I)
    where: Figs. 4 and 5
    about: SIR peaks higher
