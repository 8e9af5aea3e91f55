about: SIR with immunity that wanes.
extends: sir.yaml
parameters:
  omega: {value: 1/180, about: rate of waning, unit: 1/day}
reactions:
  - waning: R -> S @ omega * R
claims:
  - r0: beta / gamma
  - conserved: S + I + R
