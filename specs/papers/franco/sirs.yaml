model: franco_sirs
about: SIRS with mass action (eq. 9). The paper gives no values for it; these are illustrative.
extends: sir.yaml
parameters:
  δ: {value: 0.01, about: rate of losing immunity}
reactions:
  - waning: R → S at rate δR
claims:
  - {ode: dS/dt = -αSI + δR, where: eq. 9}
  - {ode: dR/dt = βI - δR, where: eq. 9}
  - {conserved: S + I + R, where: section 2.3}
  - {r0: αS/β, where: section 2.2, about: waning leaves the R0 of SIR as it is}
