model: franco_sir
about: SIR with mass action (eq. 3). The paper gives no values for it; these are illustrative.
extends: sis.yaml
compartments: R
reactions:
  - recovery: I → R at rate βI
claims:
  - {ode: dI/dt = αIS - βI, where: eq. 3}
  - {conserved: S + I + R, where: section 2.2}
  - {r0: αS/β, where: section 2.2, about: S is N at the disease-free state}
  - conserved: I + S - (β/α) * log(S)
    where: eq. 8
