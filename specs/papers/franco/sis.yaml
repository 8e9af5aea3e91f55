model: franco_sis
about: SIS with mass action (eq. 1). The paper gives no values for it; these are illustrative.
source: Franco and Dutra (2020), Modelos matemáticos em epidemiologia e aplicação na evolução da COVID-19 no Brasil
  e no estado da Paraíba, doi:10.20438/ecs.v7i1.269
compartments: S, I
parameters:
  N: {value: 1000, about: population}
  I0: 1
  α: {value: 3e-4, about: transmission coefficient}
  β: {value: 0.1, about: recovery rate}
reactions:
  - infection: S → I at rate αSI
  - recovery: I → S at rate βI
initial: {S: N - I0, I: I0}
claims:
  - {ode: dS/dt = -αSI + βI, where: eq. 1}
  - {ode: dI/dt = αI(S - β/α), where: section 2.1}
  - {r0: αS/β, where: section 2.1, about: S is N at the disease-free state}
  - {equilibrium: {S: N, I: 0}, stable: false, where: section 2.1}
  - {equilibrium: {S: β/α, I: N - β/α}, stable: true, where: section 2.1}
  - value: at(I, peak_time(derivative(I))) = (N - β/α) / 2
    where: eq. 2
    within: 0.01%
