# A spec as release 0.1 read it, with every key. Never change this folder: a later format gets one of its own.
model: stored
about: SIR by age with a campaign
source: made up
start: 2020-03-01
until: 2020-04-30
extends: base.yaml
remove: [unused]
compartments: V[age]
parameters:
  contact: {steps: {2020-03-01: 1, 2020-03-20: 0.6}, about: lockdown}
define:
  force[a]: contact β sum(C[a,b] I[b] / pop[b] for b)
reactions:
  - infection: S[a] → I[a] at rate force[a] S[a]
events:
  - at: 2020-04-01
    do: S["old"] -> V["old"] @ S["old"] / 2
  - {when: total(I) > 2000, set: {γ: 0.25}, at_start: false}
outputs:
  cases: incidence(infection)
  beds: {value: 0.1 * total(I), capacity: 100}
infected: I
new_infections: infection
r0_at: initial
scenarios:
  open: {set: {contact: 1}, about: no lockdown}
fits:
  march:
    data: {file: cases.csv}
    to: 2020-03-25
    observe:
      - cases ~ poisson(cases[age])
    estimate: {β: [0, 1]}
claims:
  - {r0: 3, within: 0.1%}
