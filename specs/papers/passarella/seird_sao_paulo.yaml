model: passarella_seird_sao_paulo
about: SEIRD for the city of São Paulo, with a logistic fall in transmission (eq. 19), at the values of Table 3.
extends: seird.yaml
remove: [sir]
# The paper gives neither the start nor the bounds. These are inferred: they are what reproduces Table 3.
start: 2020-03-27
until: 2020-08-21
parameters:
  R0s: {value: 6.0, about: the paper's R0 at first}
  R0e: {value: 0.85, about: the paper's R0 at last}
  k: {value: 5.0, about: steepness of the fall, unit: 1/day}
  t0: {value: 29.7, about: middle of the fall, unit: day}
define:
  nominal: (R0s - R0e) * logistic(k * (t0 - t)) + R0e  # eq. 19
  β: nominal * γ  # by eq. 17
outputs:
  nominal: nominal
  Rt: rt()

scenarios:
  first_case: {about: from the city's first case, start: 2020-02-25}

fits:
  table3: &deaths
    data: {dataset: dados_covid_sp.csv, where: {codigo_ibge: 3550308}}
    from: 2020-03-27
    to: 2020-08-16
    observe: [obitos ~ normal(D)]
    estimate: {R0s: [0, 6], R0e: [0, 6], k: [0, 5], t0: [0, 140]}
  first_case:
    <<: *deaths
    about: from the first case the fit is better, and the fall gradual
    scenario: first_case
    from: 2020-02-25

claims:
  - {value: R0s = 6.0, fit: table3, where: Table 3, about: on its inferred bound}
  - {value: k = 5.0, fit: table3, where: Table 3, about: on its inferred bound}
  - {value: t0 = 29.7, fit: table3, where: Table 3, within: 0.1}
  - {value: R0e = 0.85, fit: table3, where: Table 3}
  - r0: 0.85
    set: {R0s: R0e}
    where: Table 3
    erratum: eq. 17 makes the final R0 too low by the same 12.2%
  - {value: r2 = 0.991, fit: table3, about: not in the paper}
  - {value: r2 = 0.9995, fit: first_case, about: not in the paper}
  - {value: k = 0.076, fit: first_case, about: not in the paper}
  - {value: "at(D, 2020-08-12) = 10295", where: Table 4, within: 0.1%}
  - {value: "at(D, 2020-08-13) = 10353", where: Table 4, within: 0.1%}
  - {value: "at(D, 2020-08-14) = 10412", where: Table 4, within: 0.1%}
  - {value: "at(D, 2020-08-15) = 10469", where: Table 4, within: 0.1%}
  - {value: "at(D, 2020-08-17) = 10583", where: Table 5, within: 0.1%}
  - {value: "at(D, 2020-08-18) = 10640", where: Table 5, within: 0.1%}
  - {value: "at(D, 2020-08-19) = 10695", where: Table 5, within: 0.1%}
  - {value: "at(D, 2020-08-20) = 10750", where: Table 5, within: 0.1%}
  - {value: "at(D, 2020-08-21) = 10805", where: Table 5, within: 0.1%}
