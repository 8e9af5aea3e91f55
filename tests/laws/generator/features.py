"""What a random model may have. A feature is a function that adds to a draft, and they run in this order.

A feature that is `always` there makes the plain SIR to which a failure shrinks. Every switch in time falls on a whole
day, so that leaps of half a day meet it.

| Trait | The model |
|---|---|
| rare | is costly to solve, so the feature is seldom drawn unless it is asked for |
| sharp | is beyond an ordinary solver, such as libroadrunner's or one that is given the generated module |
| no R0 | has a second contagion, or no disease-free state that the truth can find |
| feedback | has totals, flows or outputs in its rates or events |
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

from .description import Quantity, Steps, cell_key

FEATURES = {}

# Each lies between 0.5 and 1.5. `x` is a constant between 0.2 and 0.8, and `week` is 7 days.
FACTORS = [
    "exp(-x * t / (8 * week))",
    "log(2 + x * t / (4 * week))",
    "sqrt(x + t / (8 * week))",
    "(0.6 + abs(t - 2 * week) / (8 * week))",
    "(1 + 0.4 * sin(t / week + x))",
    "(1 + 0.4 * cos(2 * pi * t / (4 * week)))",
    "(1 - 0.4 * tanh(t / week - 2))",
    "(1 - 0.08 * floor(t / week))",
    "(1.3 - 0.08 * ceil(t / week))",
    "(1 - 0.2 * round((t - 3 * week) / (2 * week)))",
    "(0.6 + tan(x * t / (12 * week)))",
    "(1 - 0.3 * atan(t / week - 2))",
    "(0.8 + 0.4 * mod(t, 2 * week) / (2 * week))",
    "(0.5 + logistic(x * (2 - t / week)))",
    "min(1.2, 1.6 - 0.2 * t / week, 2)",
    "max(0.6, 1.2 - 0.2 * t / week)",
    "(1 + x) ** (-t / (8 * week))",
    "(1.2 if t < week or not t < 3 * week else x + 0.3)",
]


@dataclass(frozen=True)
class Feature:
    add: Callable
    traits: frozenset  # its own name, and what verbs and other features know it by
    needs: frozenset
    excludes: frozenset
    always: bool


def feature(*traits, needs=(), excludes=(), always=False):
    """`needs` and `excludes` are traits of the features above."""

    def register(add):
        name = add.__name__
        FEATURES[name] = Feature(add, frozenset({name, *traits}), frozenset(needs), frozenset(excludes), always)

    return register


@feature("strata")
def regions(m):
    m.strata["region"] = ("north", "south", "west")[: m.random.choice([2, 3])]


@feature("strata")
def ages(m):
    m.strata["age"] = ("child", "adult", "elder")[: 2 if m.strata else m.random.choice([2, 3])]


@feature(always=True)
def people(m):
    m.compartment("S")
    m.compartment("I", infected=True)
    m.compartment("R")
    m.uniform("pop", 0.3, 1, tuple(m.strata), people=1)
    m.uniform("I0", 0.001, 0.01, people=1)
    m.uniform("gamma", 0.1, 0.25, m.among("age"), time=-1)
    m.uniform("beta", 0.15, 0.7, time=-1)
    m.parameter("effort", 1)  # what sweeps vary and fits estimate
    m.initial[m.indexed("S")] = m.indexed("pop" if m.strata else "pop - I0")
    m.initial[cell_key("I", [m.random.choice(labels) for labels in m.strata.values()])] = "I0"
    m.output("prevalence", "total(I)", people=1)
    m.scenarios["masks"] = {"beta": "beta * 0.5"}


@feature()
def derived_rate(m):
    m.uniform("contacts", 5, 14, time=-1)
    m.uniform("risk", 0.03, 0.05)
    m.parameter("beta", "contacts * risk", time=-1)


@feature()
def latency(m):
    m.compartment("E", infected=True)
    m.uniform("latent", 2, 5, time=1)
    m.parameter("sigma", "1 / latent", time=-1)


@feature(needs=["latency"])
def silent_cases(m):
    m.compartment("A", infected=True)
    m.uniform("silent", 0.2, 0.6, m.among("age"))
    m.switch("kappa")
    m.infectious.append("kappa * A")
    m.react("E -> A @ silent * sigma * E")
    m.react("A -> R @ 1.5 * gamma * A")


@feature()
def closed_border(m):
    """Importation that is 0, which R0 must ignore. As a switch, a road writes 1 in the spec and turns it off."""
    m.uniform("arrivals", 0.001, 0.01, people=1, time=-1)
    m.parameters["border"] = Quantity(0, is_switch=m.random.random() < 0.3)
    m.react(f"-> {m.entry} @ border * arrivals")


@feature()
def water(m):
    m.compartment("W", m.among("region"), {"water": 1}, living=False, infected=True)
    m.uniform("xi", 0.1, 0.3, water=1, people=-1, time=-1)
    m.uniform("delta", 0.2, 0.4, time=-1)
    m.uniform("beta_W", 0.05, 0.2, water=-1, time=-1)
    m.switch("waterborne")
    m.routes.append("waterborne * beta_W * W")
    m.react("-> W @ xi * sum(I for a in age)" if "age" in m.strata else "-> W @ xi * I")
    m.react("W -> @ delta * W")


@feature("rare", needs=["water"])
def water_in_a_tiny_unit(m):
    m.water_per_person = m.random.choice([1e-9, 1e-15])


@feature("rare")
def stiff_stage(m):
    """The newly infected pass through it in seconds or minutes."""
    m.compartment("F", infected=True)
    m.parameter("haste", m.random.choice([1e3, 1e4, 1e6]), time=-1)
    m.react(f"F -> {m.entry} @ haste * F")


@feature()
def deaths(m):
    m.compartment("D", living=False)
    m.uniform("alpha", 0.005, 0.03, m.among("age"), time=-1)
    m.react("I -> D @ alpha * I")


@feature()
def vaccination(m):
    m.compartment("V")
    m.uniform("nu", 0.005, 0.02, time=-1)
    m.react("S -> V @ nu * S")
    m.react("V -> S @ 2 * nu * V")


@feature()
def waning(m):
    m.uniform("omega", 0.01, 0.05, time=-1)
    m.react("R -> S @ omega * R")


@feature("open")
def births(m):
    m.uniform("mu", 0.01, 0.03, time=-1)
    m.react("-> S @ mu * pop")
    m.react("X -> @ mu * X", each=tuple(m.living))


@feature(needs=["ages", "births"])
def ageing(m):
    m.uniform("growing", 0.005, 0.02, time=-1)
    m.react(f"X -> {m.indexed('X', age='a + 1')} @ growing * X", each=tuple(m.living))


@feature(needs=["regions"], always=True)
def travel(m):
    """A ring, so that every region can be reached."""
    labels = m.strata["region"]
    ring = set(zip(labels, labels[1:] + labels[:1], strict=True))
    rates = {(r, s): m.number(0.01, 0.05) if (r, s) in ring else 0 for r in labels for s in labels}
    m.parameter("move", rates, ("region", "region"), m.random.choice(["sparse file", "sparse file", "lists"]), time=-1)
    m.react(f"X -> {m.indexed('X', region='s')} @ move[r, s] * X", each=tuple(m.living))


@feature("nonlinear")
def counted_population(m):
    m.define("N", " + ".join(m.living))


@feature("nonlinear")
def saturation(m):
    m.uniform("alarm", 0.1, 0.5, people=1)
    m.factors.append(m.random.choice(["exp(-total(I) / alarm)", "(alarm / (alarm + total(I)))"]))


@feature("varies in time")
def steps(m):
    days = sorted(m.random.sample(range(3, 35), 2))
    points = Steps({0: m.number(0.8, 1.2)} | {day: m.number(0.4, 1.2) for day in days})
    m.parameter("distancing", points, form=m.random.choice(["steps", "series file", "amounts file"]))
    m.factors.append("distancing")


@feature("varies in time")
def holiday(m):
    m.parameter("closing", m.random.randrange(4, 15), time=1)
    m.parameter("opening", m.random.randrange(20, 35), time=1)
    m.factors.append(m.random.choice(["(0.6 if closing <= t < opening else 1)", "(1 - 0.4 * (t >= closing))"]))


@feature("varies in time")
def functions(m):
    m.uniform("x", 0.2, 0.8)
    m.parameter("week", 7, time=1)
    m.parameter("season", m.random.choice(FACTORS))
    m.factors.append("season")


@feature("rare", "varies in time")
def seasons(m):
    m.parameter("cycle", m.random.randrange(10, 60), time=1)
    wave = m.random.choice(["(1 + 0.8 * cos(2 * pi * t / cycle))", "(1.6 if mod(t, cycle) < 0.25 * cycle else 0.5)"])
    m.factors.append(
        wave if "cos" in wave or m.parameters["cycle"].value % 4 == 0 else "(1 + 0.6 * sin(2 * pi * t / cycle))"
    )


@feature("nonlinear", "watches the state")
def overload(m):
    """Recovery slows above a threshold, which pushes away from it, so the solution never slides along it."""
    m.uniform("beds", 0.015, 0.05, people=1)
    m.recovery.append("(0.7 if total(I) > beds else 1)")


@feature("events")
def campaign(m):
    m.uniform("coverage", 0.1, 0.3)
    m.parameter("second_round", m.random.randrange(20, 35), time=1)
    m.event(name="drive", at=(m.random.randrange(3, 15), "second_round"), do="S -> R @ coverage * S")


@feature("events", "watches the state")
def lockdown(m):
    m.uniform("trigger", 0.015, 0.05, people=1)
    m.uniform("freedom", 0.9, 1.1)
    m.factors.append("freedom")
    m.event(when="total(I) > trigger", sets={"freedom": "freedom * 0.7"})


@feature("rare", "sharp", "no R0", "varies in time")
def deep_trough(m):
    """A quick second disease falls to between 1e-10 and 1e-25 of its seed, returns, and spills into the first."""
    over, stages = m.among("age"), m.random.choice(["J", "KJ"])
    for name in ("P", *stages, "Z"):
        m.compartment(name, over, living=False)
    m.strains.append(tuple(stages))
    m.uniform("prone", 0.2, 0.5, people=1)
    m.uniform("J0", 1e-5, 1e-4, people=1)
    m.uniform("quick", 3.5, 4, time=-1)
    m.uniform("spill", 0.5, 2, people=-1, time=-1)
    r0 = (1 + len(stages)) / len(m.strata.get("age", [None]))
    m.parameter("tide", Steps({0: r0, 1: r0 / 50, m.random.randrange(8, 17): r0}), form="steps")
    m.initial |= {m.indexed("P"): "prone", m.indexed("J"): "J0"}
    m.react(f"P -> {stages[0]} @ tide * (0.9 + 0.1 * effort) * quick * P * total(J) / prone")
    for source, target in itertools.pairwise([*stages, "Z"]):
        m.react(f"{source} -> {target} @ quick * {source}")
    m.routes.append("spill * total(J)")


@feature("rare", "sharp", "no R0")
def unseeded_strain(m):
    """It would take over within days, from the least speck."""
    m.compartment("U", living=False)
    m.strains.append(("U",))
    m.uniform("fierce", 3, 6, time=-1)
    m.react("S -> U @ fierce * S * total(U) / pop")
    m.react("U -> R @ gamma * U")


def band(m, name):
    """A condition that holds for some minutes, as the recovered pass a mark."""
    m.uniform(name, 0.002, 0.01, people=1)
    return m.random.choice([f"{name} < total(R) < 1.001 * {name}", f"abs(total(R) - {name}) < 0.0005 * {name}"])


@feature("rare", "sharp", "events", "watches the state")
def brief_trigger(m):
    m.event(when=band(m, "mark"), sets=m.measure("shock", "shock * 0.8"))


@feature("rare", "sharp", "nonlinear", "watches the state")
def brief_rate(m):
    m.compartment("Y", living=False)
    m.uniform("rush", 2, 5, time=-1)
    m.react(f"S -> Y @ rush * ({band(m, 'notch')}) * S")


@feature("rare", "sharp", "slides", "no R0", "nonlinear", "watches the state")
def sliding_threshold(m):
    """A measure holds the infectious at a ceiling. It acts on them directly, or they would swing about it instead."""
    m.uniform("ceiling", 0.012, 0.03, people=1)
    if {"E", "F"}.isdisjoint(m.compartments) and "deep_trough" not in m.traits and m.random.random() < 0.5:
        m.factors.append("(0.1 if total(I) > ceiling else 1)")
    else:
        m.uniform("isolation", 0.3, 1, time=-1)
        m.react("I -> R @ isolation * (total(I) >= ceiling) * I")


@feature("rare", "sharp", "slides", "no R0", "nonlinear", "watches the state")
def empty_source(m):
    """Doses run out, and are then given as fast as they come in, until the outbreak brings in more."""
    for name in ("Q", "G"):
        m.compartment(name, (), living=False)
    m.uniform("stock", 0.02, 0.1, people=1)
    m.uniform("pace", 0.01, 0.02, people=1, time=-1)
    m.uniform("supply", 1, 4, people=-1, time=-1)
    m.initial["Q"] = "stock"
    m.react("Q -> G @ pace * (Q > 0)")
    m.react("G -> Q @ supply * total(I) * G")
    m.react("S -> R @ (0.1 * pace * S / stock if Q > 0 else 0)")


@feature("rare", "sharp", "varies in time")
def narrow_pulse(m):
    m.uniform("moment", 5, 35, time=1)
    m.uniform("width", 0.01, 0.05, time=1)
    m.react("S -> R @ 0.2 / width * exp(-((t - moment) / width) ** 2) * S")


@feature("rare", "sharp", "events", "watches the state")
def exact_time(m):
    m.uniform("concern", 0.011, 0.03, people=1)
    m.parameter("began", 1000, time=1)
    m.parameter("fortnight", 14, time=1)
    m.event(when="total(I) > concern", sets=m.measure("curfew", "0.6") | {"began": "t"})
    m.event(when="t == began + fortnight", sets={"curfew": "1"})


@feature("rare", "events", "watches the state", needs=["regions"])
def local_measure(m):
    m.uniform("hotspot", 0.011, 0.02, people=1)
    m.uniform("notice", 1, 3, time=1)
    here = "sum(I for a in age)" if "age" in m.strata else "I"
    after = m.random.choice([None, "notice"])
    m.event(when=f"{here} > hotspot", over=("region",), after=after, sets=m.measure("local", "local * 0.7", "region"))


@feature("rare", "events", "watches the state")
def delayed_action(m):
    m.uniform("warning", 0.011, 0.03, people=1)
    m.uniform("lag", 2, 8, time=1)
    after = m.random.choice(["lag", "lag * total(S) / total(pop)"])
    m.event(when="total(I) > warning", after=after, sets=m.measure("caution", "caution * 0.7"))


@feature("rare", "events", "watches the state")
def called_off(m):
    """The infectious take about as long to cross the band as the action waits."""
    m.uniform("worry", 0.011, 0.02, people=1)
    m.uniform("patience", 2, 8, time=1)
    condition, sets = "worry < total(I) < 2 * worry", m.measure("restraint", "restraint * 0.7")
    m.event(when=condition, after="patience", is_persistent=False, sets=sets)


@feature("rare", "events", "watches the state")
def remembered_amount(m):
    m.uniform("ordering", 0.011, 0.03, people=1)
    m.uniform("delivery", 2, 8, time=1)
    trigger = m.random.choice([{"when": "total(I) > ordering"}, {"at": (m.random.randrange(3, 15), 16)}])
    m.event(**trigger, after="delivery", do="S -> R @ min(at_trigger(0.1 * S + I), 0.5 * S)")


@feature("rare", "events", "watches the state")
def priorities(m):
    """Three actions of one instant, whose order shows. A priority is judged again after each action."""
    m.uniform("debate", 0.011, 0.03, people=1)
    trigger = m.random.choice([{"when": "total(I) > debate"}, {"at": (m.random.randrange(3, 15),)}])
    ranks = m.random.sample([None, "0.75", "-1", "mood", "1 + total(I) / total(pop)"], 3)
    for new, priority in zip(["mood * 0.5", "mood + 0.3", "mood ** 2"], ranks, strict=True):
        m.event(**trigger, priority=priority, sets=m.measure("mood", new))


def something_to_watch(m, name):
    """A flow, a total or an output, over a parameter of this name that it soon reaches."""
    watched, unit = m.random.choice(
        [
            ("prevalence", {}),
            (f"4 * {m.total('flow(recovery)')}", {"time": -1}),
            (f"0.5 * {m.total('cumulative(infection)')}", {}),
            ("0.1 * cumulative(total(I))", {"time": 1}),
        ]
    )
    m.uniform(name, 0.011, 0.03, people=1, **unit)
    return f"{watched} / {name}"


@feature("rare", "feedback", "names reactions", "events", "watches the state")
def trigger_on_a_total(m):
    m.event(when=f"{something_to_watch(m, 'limit')} > 1", sets=m.measure("response", "response * 0.7"))


@feature("rare", "feedback", "names reactions", "no R0", "nonlinear")
def rate_of_a_total(m):
    m.factors.append(f"(1 / (1 + 0.1 * {something_to_watch(m, 'memory')}))")


@feature(always=True)
def infection(m):
    met = f"({' + '.join(m.infectious)}) / {'N' if 'N' in m.definitions else 'pop'}"
    if "age" in m.strata:
        m.uniform("C", 0.1, 0.8, ("age", "age"))
        met = f"sum(C[a, b] * {m.indexed(met, age='b')} for b in age)"
    m.define("force", " + ".join([" * ".join([*m.factors, met]), *m.routes]))
    m.react(f"S -> {'F' if 'F' in m.compartments else m.entry} @ force * S", name="infection", infects=True)
    if "E" in m.compartments:
        m.react("E -> I @ (1 - silent) * sigma * E" if "A" in m.compartments else "E -> I @ sigma * E")
    m.react(f"I -> R @ {' * '.join(m.recovery)} * I", name="recovery")


@feature("names reactions")
def flows_as_outputs(m):
    m.output("cases", "incidence(infection)", people=1)
    m.output("recovered", "0.5 * cumulative(recovery)", people=1)
    if "slides" not in m.traits:  # a flow that slides reads one side, with a warning
        m.output("net", "flow(infection) - flow(recovery)", people=1, time=-1)


@feature("rare", "names reactions")
def totals_of_anything(m):
    m.output("sick_days", "cumulative(I)", tuple(m.strata), people=1, time=1)
    m.output("burden", "cumulative(beta * total(I) ** 2 / total(pop))", people=1)
    if "campaign" in m.traits:
        m.output("doses", m.total("cumulative(drive)"), people=1)


@feature()
def outputs_of_outputs(m):
    m.output("ill", "0.2 * I + 0.01 * R", tuple(m.strata), people=1)
    m.output("share", "total(ill) / (prevalence + total(S))")


@feature(excludes=["nonlinear", "no R0"])
def rt_as_output(m):
    m.output("Rt", "rt()")


@feature("varies in a scenario")
def later_scenario(m):
    m.parameter("decree", m.random.randrange(5, 30), time=1)
    m.scenarios["later"] = {"effort": "effort * (1 - 0.5 * (t >= decree))"}


@feature(needs=["ages"])
def scenario_for_a_cell(m):
    m.scenarios["care"] = {'gamma["adult"]': 'gamma["adult"] * 2', "C[a, b]": "C[a, b] * 0.8"}
