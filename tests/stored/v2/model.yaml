# A saved fit of version 2, which has layers beneath its scenario. Never change this folder.
model: layered
extends: ../v1/model.yaml
scenarios:
  care: {set: {γ: γ * 1.5}}
fits:
  march:
    data: {file: ../v1/cases.csv}
    to: 2020-03-25
    observe:
      - cases ~ poisson(cases[age])
    estimate: {β: [0, 1]}
claims:
  - {r0: 3, within: 0.1%}
