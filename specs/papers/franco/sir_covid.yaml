model: franco_sir_covid
about: SIR for COVID-19 in Brazil and in Paraíba (eq. 10). The paper compares I with cumulative cases.
source: Franco and Dutra (2020), Modelos matemáticos em epidemiologia e aplicação na evolução da COVID-19 no Brasil
  e no estado da Paraíba, doi:10.20438/ecs.v7i1.269
start: 2020-02-25
until: 180
compartments: S, I, R
parameters:
  N: {value: 210e6, about: population}
  I0: {value: 1, about: cases at the start}
  α: {value: 0.370057653, about: transmission rate, unit: 1/day}
  β: {value: 0.1, about: recovery rate, unit: 1/day}
reactions:
  - infection: S → I at rate αSI/N
  - recovery: I → R at rate βI
initial: {S: N - I0, I: I0}
outputs:
  growth: derivative(I)  # what Figs. 6, 9 and 12 plot; it passes through 0 at the peak

scenarios:
  brazil_march:
    about: Table 1
  brazil_march_from_1:
    about: Table 1, with the first day of data as t = 1
    start: 2020-02-24
  brazil_april:
    about: Table 2
    start: 2020-04-14
    until: 200
    set: {I0: 25262, α: 0.171891162}
  paraiba:
    about: Table 3
    start: 2020-03-28
    until: 200
    set: {N: 3766528, I0: 14, α: 0.223588607313835}

fits:
  brazil_march: &brazil
    scenario: brazil_march
    data: {dataset: arquivo_geral.csv, combine: sum}
    from: 2020-02-25
    to: 2020-03-23
    observe: [casosAcumulados ~ normal(I)]
    estimate: {α: [0, 1]}
  brazil_march_from_1: {<<: *brazil, scenario: brazil_march_from_1}
  brazil_april: {<<: *brazil, scenario: brazil_april, from: 2020-04-14, to: 2020-05-03}
  paraiba:
    <<: *brazil
    scenario: paraiba
    data: {dataset: arquivo_geral.csv, where: {estado: PB}}
    from: 2020-03-28
    to: 2020-05-03

claims:
  - {r0: α/β, where: section 3}
  - {r0: 3.700576528, scenario: brazil_march, where: Table 1, within: 1e-8}
  - {r0: 1.71891162, scenario: brazil_april, where: Table 2}
  - {r0: 2.236, scenario: paraiba, where: Table 3}
  - {value: α = 0.370057653, fit: brazil_march, where: Table 1, within: 3%}
  - value: α = 0.370057653
    fit: brazil_march_from_1
    where: Table 1
    within: 0.01%
    about: the paper seems to count days from 1
  - {value: α = 0.171891162, fit: brazil_april, where: Table 2, within: 2%}
  - {value: α = 0.223588607313835, fit: paraiba, where: Table 3, within: 0.3%}
  - {value: r2 = 0.996648215, fit: brazil_march, where: Fig. 4, within: 0.0005}
  - {value: r2 = 0.997826179, fit: brazil_april, where: Fig. 7, within: 0.0013}
  - {value: r2 = 0.997, fit: paraiba, where: Fig. 10, within: 0.0016}
  - value: at(I, 2020-05-08) = 151578
    scenario: brazil_april
    where: section 3
    within: 7%
  - value: at(I, 25) = 151578
    scenario: brazil_april
    where: section 3
    within: 0.3%
    about: 8 May is day 25 if days are counted from 1
  - value: at(I, 2020-05-08) = 2170
    scenario: paraiba
    where: section 3
    within: 2.3%
  - {value: peak_time(I) = 2020-05-09, scenario: brazil_march, where: Fig. 6, within: 1}
  - value: peak_time(I) = 2020-08-15
    scenario: brazil_april
    where: Fig. 9
    unreproduced: Table 2's values put the peak six days earlier, and counting days from 1 does not close the gap
  - {value: peak_time(I) = 2020-07-08, scenario: paraiba, where: Fig. 12}
