"""What a random model may have. A feature is a function that adds to a draft, and they run in this order.

A feature that is `always` there makes the plain SIR to which a failure shrinks. Every switch in time falls on a whole
day, so that leaps of half a day meet it.
"""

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
    m.parameter("distancing", points, form=m.random.choice(["steps", "series file"]))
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


@feature("nonlinear", "watches the state")
def overload(m):
    """Recovery slows above a threshold, which pushes away from it, so the solution never slides along it."""
    m.uniform("beds", 0.015, 0.05, people=1)
    m.recovery.append("(0.7 if total(I) > beds else 1)")


@feature("events")
def campaign(m):
    m.uniform("coverage", 0.1, 0.3)
    m.parameter("second_round", m.random.randrange(20, 35), time=1)
    m.event(at=(m.random.randrange(3, 15), "second_round"), do="S -> R @ coverage * S")


@feature("events", "watches the state")
def lockdown(m):
    m.uniform("trigger", 0.015, 0.05, people=1)
    m.uniform("freedom", 0.9, 1.1)
    m.factors.append("freedom")
    m.event(when="total(I) > trigger", sets={"freedom": "freedom * 0.7"})


@feature(always=True)
def infection(m):
    met = f"({' + '.join(m.infectious)}) / {'N' if 'N' in m.definitions else 'pop'}"
    if "age" in m.strata:
        m.uniform("C", 0.1, 0.8, ("age", "age"))
        met = f"sum(C[a, b] * {m.indexed(met, age='b')} for b in age)"
    m.define("force", " + ".join([" * ".join([*m.factors, met]), *m.routes]))
    m.react(f"S -> {m.entry} @ force * S", name="infection", infects=True)
    if "E" in m.compartments:
        m.react("E -> I @ (1 - silent) * sigma * E" if "A" in m.compartments else "E -> I @ sigma * E")
    m.react(f"I -> R @ {' * '.join(m.recovery)} * I", name="recovery")


@feature("names reactions")
def flows_as_outputs(m):
    m.output("cases", "incidence(infection)", people=1)
    m.output("recovered", "0.5 * cumulative(recovery)", people=1)
    m.output("net", "flow(infection) - flow(recovery)", people=1, time=-1)


@feature()
def outputs_of_outputs(m):
    m.output("ill", "0.2 * I + 0.01 * R", tuple(m.strata), people=1)
    m.output("share", "total(ill) / (prevalence + total(S))")


@feature(excludes=["nonlinear"])
def rt_as_output(m):
    m.output("Rt", "rt()")


@feature("varies in a scenario")
def later_scenario(m):
    m.parameter("decree", m.random.randrange(5, 30), time=1)
    m.scenarios["later"] = {"effort": "effort * (1 - 0.5 * (t >= decree))"}


@feature(needs=["ages"])
def scenario_for_a_cell(m):
    m.scenarios["care"] = {'gamma["adult"]': 'gamma["adult"] * 2', "C[a, b]": "C[a, b] * 0.8"}
