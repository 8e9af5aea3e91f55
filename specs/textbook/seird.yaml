about: SEIR in which some of the infectious die.
extends: seir.yaml
compartments: D
parameters:
  fatal: {value: 0.01, about: share of infections that end in death}
reactions:
  - recovery: I -> R @ (1 - fatal) * gamma * I
  - death: I -> D @ fatal * gamma * I
claims:
  - r0: beta / gamma
  - conserved: S + E + I + R + D
