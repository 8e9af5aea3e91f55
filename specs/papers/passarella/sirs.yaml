model: passarella_sirs
about: SIRS with mass action (eqs. 1 to 3). With γ = 0 it is the SIR model of Fig. 4.
source: Passarella (2020), Previsão de casos de COVID19 usando o modelo SEIRD e técnicas de aprendizado de máquina,
  Universidade Estadual de Campinas
until: 200
compartments: S, I, R
parameters:
  N: {value: 12e6, about: population}
  β: {value: 0.05 * 16 / 12e6, about: transmission coefficient; p n / N in Fig. 4}
  ν: {value: 0.313, about: rate of removal, unit: 1/day}
  γ: {value: 0, about: rate of losing immunity, unit: 1/day}
reactions:
  - infection: S → I at rate βIS
  - removal: I → R at rate νI
  - waning: R → S at rate γR
initial: {S: N - 1, I: 1}
scenarios:
  waning: {about: an illustrative half year of immunity, set: {γ: 1/180}}
claims:
  - {ode: dS/dt = -βIS + γR, where: eq. 1}
  - {r0: Nβ/ν, where: section 2.1}
  - {r0: 2.56, where: Fig. 4}
