model: passarella_seird_policies
about: SEIRD in which each policy in force multiplies transmission (eq. 18). The paper names no policies and gives no
  effects; these are illustrative.
extends: seird.yaml
remove: [sir]
strata:
  policy: [masks, distancing, isolation]
parameters:
  β0: {value: 0.05 * 16, about: transmission rate with no policy, unit: 1/day}
  effect[policy]: {value: {masks: 0.7, distancing: 0.8, isolation: 0.5}, about: β_i of eq. 18}
  active[policy]: {value: 0, about: p_i of eq. 18}
  β: β0 * prod(effect[i]^active[i] for i)
scenarios:
  masks: {set: {active: [1, 0, 0]}}
  masks_and_distancing: {set: {active: [1, 1, 0]}}
  all_policies: {set: {active: 1}}
claims:
  - r0: β0 * prod(effect[i]^active[i] for i) / ((1 - α)γ + αλ)
    where: eqs. 12 and 18
  - value: r0(all_policies) / r0() = prod(effect[i] for i)
    where: eq. 18
