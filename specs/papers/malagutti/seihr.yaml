model: malagutti_seihr
about: SEIHR for the city of São Paulo, in which the exposed transmit and p changes with phases of social isolation.
source: Malagutti and Eisencraft, Modelo epidêmico SEIHR aplicado à cidade de São Paulo
start: 2020-02-25
until: 2021-05-16
compartments: S, E, I, H, R
parameters:
  N: {value: 12325232, about: population}
  E0: {value: 1, about: exposed at the start; assumed}
  ε: {value: 0.5, about: transmission rate without symptoms, unit: 1/day}
  α: {value: 0.41, about: transmission rate with symptoms, unit: 1/day}
  δ_E: {value: 0.1, about: recovery rate without symptoms, unit: 1/day}
  δ_I: {value: 0.1, about: recovery rate with symptoms, unit: 1/day}
  δ_H: {value: 0.1, about: recovery rate in hospital, unit: 1/day}
  Δ_EI: {value: 1/7, about: rate of developing symptoms, unit: 1/day}
  Δ_IH: {value: 1, about: rate of admission, unit: 1/day}
  # The paper cuts phases at the terciles of the isolation index, but prints neither their dates nor p. The smoothing
  # and the shortest phase are ours, and the values are those of the fit `training`.
  p:
    about: index of intervention
    phases:
      dataset: dados_sao_paulo.csv
      column: indice_isolamento
      quantiles: 3
      smooth: 21
      shortest: 14
      to: 2021-01-28
    value: [0.802213, 1, 0.472842, 0.427518, 0.399284, 0.577100, 0.474000, 0.510735, 0.453390]
  p_green: {value: p_9, about: p from 2021-01-29; the paper's forecast keeps the last phase's}
  p_purple: {value: p_green, about: p from 2021-03-12}
  p_final: {value: p_purple, about: p from 2021-04-20; what Fig. 2 varies}
  lull: {value: 675.2, about: the model's daily cases on 2020-10-11}
  intervention:
    steps: {2020-02-25: p, 2021-01-29: p_green, 2021-03-12: p_purple, 2021-04-20: p_final}
reactions:
  - infection: S → E at rate intervention * (εE + αI) * S / N
  - onset: E → I at rate Δ_EI * E
  - admission: I → H at rate Δ_IH * I
  - E → R at rate δ_E * E
  - I → R at rate δ_I * I
  - H → R at rate δ_H * H
initial: {S: N - E0, E: E0}
outputs:
  cases: cumulative(onset)
  daily: incidence(onset)
  infected: cumulative(infection)
  calm: t > 2021-04-20 and flow(onset) <= lull

scenarios:
  fig2: {about: with the values of the fit to_april, until: 1500, set: &april {p_green: 0.477041, p_purple: 0.523423}}
  fig2_p40: {until: 1500, set: {<<: *april, p_final: 0.4}}
  fig2_p52: {until: 1500, set: {<<: *april, p_final: 0.52}}
  fig2_p60: {until: 1500, set: {<<: *april, p_final: 0.6}}
  fig2_p80: {until: 1500, set: {<<: *april, p_final: 0.8}}

fits:
  training:
    about: to 2021-01-28, and tested on the next 30 days
    data: &cases {dataset: dados_sao_paulo.csv, accumulate: casos_novos}
    holdout: 2021-01-28
    to: 2021-02-27
    observe: [casos_novos ~ normal(cases)]
    estimate: {p: [0, 1]}
  to_april:
    about: the two later phases, on which Fig. 2 builds
    given: training
    data: *cases
    from: 2021-01-29
    to: 2021-04-20
    observe: [casos_novos ~ normal(cases)]
    estimate: {p_green: [0, 1], p_purple: [0, 1]}

claims:
  - ode: dE/dt = intervention * (εE/N + αI/N) * S - (Δ_EI + δ_E)E
    where: eq. 2
  - {ode: dR/dt = δ_E * E + δ_I * I + δ_H * H, where: eq. 5}
  - r0: p * (ε + α * Δ_EI / (Δ_IH + δ_I)) / (Δ_EI + δ_E)
    about: the paper gives no R0
  - {value: r0() / p = 2.27807, about: not in the paper}
  - {value: p / r0() = 0.439, about: not in the paper; below this p the epidemic shrinks}
  - {value: r2 = 0.999, fit: training, where: Fig. 1, about: one p for each phase fits cumulative cases}
  - value: at(cases, 2021-02-27) = 524000
    fit: training
    where: Fig. 1
    within: 5%
    about: trained to 2021-01-28, it predicts the count that the data have 30 days later
  - {value: "at(flow(onset), 2020-10-11) = lull", where: Fig. 2a, within: 0.1}
  - value: first_time(calm, fig2_p40) < first_time(calm, fig2_p60) > first_time(calm, fig2_p80)
    where: Fig. 2a
    about: the return to the level of 2020-10-11 takes longest for a middling p
  - value: first_time(calm, fig2_p52) > first_time(calm, fig2_p60)
    where: Fig. 2a
    about: the paper has it longest near p = 0.6, and here it is at 0.50 to 0.55
