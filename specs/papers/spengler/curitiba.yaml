model: spengler_curitiba
about: SEIR for Curitiba in which only the infectious are split by district (eqs. 1 to 5), with demand for beds.
source: "Spengler, Loch and Scarpin, SEIR subregion model analysis: a case study of Curitiba"
start: 2020-05-15
until: 500
strata:
  district: [Bairro Novo, Boa Vista, Boqueirão, Cajuru, CIC, Matriz, Pinheirinho, Portão, Santa Felicidade, Tatuquara]
compartments: S, E, I[district], R
parameters:
  N: {value: 1894000, about: Table I}
  pop[district]:
    value: [163651, 268556, 205248, 232563, 200271, 208674, 151202, 184437, 166525, 112873]
    about: Table II
  I0[district]: {value: [36, 92, 70, 56, 45, 197, 29, 94, 110, 11], about: Table II}
  α: {value: 1/7, about: rate of becoming infectious, unit: 1/day}
  γ: {value: 1/21, about: rate of removal, unit: 1/day}
  β: {value: 0.07666, about: the rate that fits the cases; the paper prints none, unit: 1/day}
  β_c[district]: {value: β / (1 - 0.6), about: the rate with no isolation; the paper finds that the cases follow λ = 0.6}
  λ: {value: 0.6, about: reduction in transmission}
  admitted: {value: 0.2, about: share of I in a ward; the paper has 15 to 20%}
  critical: {value: 0.05, about: share of those who need intensive care}
define:
  share[c]: pop[c] / total(pop)
reactions:
  - infection: S -> E @ S / N * sum((1 - λ) * β_c[c] * I[c] for c)
  - onset: E -> I[c] @ share[c] * α * E
  - removal: I[c] -> R @ γ * I[c]
initial:
  S: N - 5180 - 608 - total(I0)
  E: 5180
  I[c]: I0[c]
  R: 608
outputs:
  # Table III gives beds for the whole city. Here each district has them in proportion to its population.
  ward[c]:
    value: admitted * I[c]
    capacity: 6906 * share[c]
  icu[c]:
    value: critical * ward[c]
    capacity: 1344 * share[c]

scenarios:
  lambda_20: {set: {λ: 0.2}}
  lambda_40: {set: {λ: 0.4}}
  lambda_60: {set: {λ: 0.6}}
  lambda_80: {set: {λ: 0.8}}

fits:
  city: &cases
    about: one rate for all districts
    data: curitiba_cases.csv  # Tables VII to IX
    from: 2020-05-15
    to: 2020-09-04
    observe:
      - cases ~ normal(I[district])
    estimate: {β: [0, 1]}
  districts:
    <<: *cases
    about: a rate for each district, which the data barely tell apart
    estimate: {β_c: [0, 2]}

claims:
  - {value: "at(S, 0) = 1887472", where: Table I}
  - ode: dI[c]/dt = share[c] * α * E - γ * I[c]
    where: eqs. 3 and 4
    about: N_c must be the district's share of the population, not the count of Table II
  - {conserved: S + E + total(I) + R, where: section II}
  - r0: (1 - λ) * sum(share[c] * β_c[c] for c) / γ
    about: not in the paper
  - value: peak(total(I), lambda_80) < peak(total(I), lambda_20)
    where: section III-A
    about: the text calls the rate λβ_c, but its results, like this one, are those of (1 - λ)β_c
  - {value: β = 0.07666, fit: city, about: β_c is never printed}
  - {value: r2 = 0.875, fit: city, about: not in the paper}
  - value: peak(total(icu), lambda_80) < 1344
    where: Fig. 6
    about: at λ = 0.8 intensive care stays within capacity
  - value: peak(total(icu), lambda_60) = 1878
    where: Fig. 6
    within: 10%
    unreproduced: with the rate that fits the cases, demand at λ = 0.6 peaks just under the 1,344 beds, not over them
  - value: peak_time(I["Matriz"]) = 18
    scenario: lambda_20
    where: Table IV
    within: 10%
    unreproduced: a few thousand infections cannot peak within weeks at any rate near the one that fits the cases
  - value: peak(ward["Matriz"]) = 47545
    scenario: lambda_20
    where: Table V
    within: 10%
    unreproduced: it does not follow from the printed model, and the cause is unknown
  - value: peak(ward["Matriz"]) / pop["Matriz"] / (peak(ward["CIC"]) / pop["CIC"]) = 0.228 / 0.088
    scenario: lambda_20
    where: Table V
    within: 10%
    unreproduced: the printed model gives every district nearly the same peak per head, whatever the β_c; the table has
      0.228 in seven districts and 0.088 in three
  - value: peak(total(ward)) = 63388
    scenario: lambda_60
    where: Table VI
    within: 10%
    unreproduced: it does not follow from the printed model, and the cause is unknown
