"""The verbs that say what follows from a model: r0, analyze and check."""

import numpy as np
from hypothesis import assume

import epispec

from .. import restrictions
from ..generator.cells import written_out
from ..generator.names import spelt
from ..truth import thresholds
from ..truth.equations import Equations
from .verb import SOLVED, Verb, expected_r0, near, solved


def whole(spec, name):
    """The formula for all cells of a compartment, in a spec that may be written out."""
    if name not in spec.compartments:
        return " + ".join(cell for cell in spec.compartments if cell.startswith(f"{name}__"))
    return f"total({name})" if spec.compartments[name].over else name


def reported(state, spec, name):
    """The total of a compartment, in a state as epispec reports it."""
    return sum(np.sum(state[spelt(spec.called(own))]) for own in spec.compartments if own.partition("__")[0] == name)


def total(equations, y, name):
    return sum(x for cell, x in zip(equations.names, y, strict=True) if cell.partition("__")[0] == name)


class R0(Verb):
    """The number, the disease-free state, and without strata the formula."""

    without = ("no R0",)

    def ask(self, question, path):
        found, spec = question.model(path).r0(**question.keywords), question.spec
        answer = {"R0": found.value, "susceptible": reported(found.dfe, spec, "S")}
        if self.has_formula(question):
            equations = Equations(question.meant)
            scope = equations.scope(0, equations.initial())
            values = {spelt(spec.called(name)): scope[name] for name in spec.parameters} | {"t": 0}
            symbols = found.expression.free_symbols
            answer["formula"] = float(found.expression.subs({symbol: values[symbol.name] for symbol in symbols}))
        return answer

    def has_formula(self, question):
        """A formula that has been given a setting may be in terms of the value below it."""
        return not (question.meant.strata or question.settings or question.scenarios or question.saved)

    def expect(self, question):
        equations = Equations(question.meant)
        y = thresholds.disease_free(equations)
        r0 = near(thresholds.reproduction_number(equations, 0, y))
        expected = {"R0": r0, "susceptible": near(total(equations, y, "S"))}
        return expected | ({"formula": r0} if self.has_formula(question) else {})


class Analyze(Verb):
    without = ("overload", "rare")  # the first gives several endemic states, of which the truth finds one
    cost = 3

    def models(self, having=(), without=(), sizes=None):
        """Only those that take well under a second: its search for equilibria and their formulas is slow."""
        small = super().models(having, (*without, "strata", "water", "vaccination", "silent_cases", "nonlinear"), sizes)
        return small | super().models((*having, "ages"), (*without, "regions"), sizes)

    def ask(self, question, path):
        found, spec = question.model(path).analyze(**question.keywords).to_dict(), question.spec
        answer = {key: found[key] for key in ("growth_rate", "herd_immunity_threshold", "final_size")}
        answer |= {"R0": found["r0"], "elasticity": (found["elasticities"] or {}).get(spelt(spec.called("effort")))}
        answer["equilibria"] = [state["kind"] for state in found["equilibria"]]
        for state in found["equilibria"]:
            answer[f"{state['kind']} is stable"] = state["stable"]
            answer |= {f"{state['kind']} {name}": reported(state["state"], spec, name) for name in "SI"}
        return answer

    def expect(self, question):
        spec, equations = question.meant, Equations(question.meant)
        y = thresholds.disease_free(equations)
        r0 = thresholds.reproduction_number(equations, 0, y)
        assume(abs(r0 - 1) > 0.05)  # at the threshold nothing settles
        more = thresholds.reproduction_number(Equations(spec.with_values(effort=1 + 1e-4)), 0, y)
        expected = {"R0": near(r0), "elasticity": near((more / r0 - 1) / 1e-4, SOLVED)}
        expected["disease-free S"] = near(total(equations, y, "S"))
        if r0 > 1:
            expected["growth_rate"] = near(thresholds.growth_rate(equations, y), 1e-5)
            expected["herd_immunity_threshold"] = near(1 - 1 / r0, 1e-5)
        persists = "open" in spec.traits or ("waning" in spec.traits and "deaths" not in spec.traits)
        if r0 > 1 or persists:  # otherwise it is one of a line of equilibria
            expected["disease-free is stable"] = bool(r0 < 1)
        if r0 > 1 and persists:
            end, _ = thresholds.the_end(equations)
            expected["equilibria"] = ["disease-free", "endemic"]
            expected["endemic is stable"] = True
            expected |= {f"endemic {name}": near(total(equations, end, name), 1e-5) for name in "SI"}
        else:
            expected["equilibria"] = ["disease-free"]
            if not {"open", "waning", "varies in time"} & spec.traits:
                expected["final_size"] = near(thresholds.the_end(equations)[1], SOLVED)
        return expected


class Check(Verb):
    """Claims at the true values hold, and one that is a little off fails."""

    takes_saved_fit = False
    cost = 2
    calls = ("at", "final", "total")
    harmless = frozenset({"W404"})  # a random contact matrix may look transposed

    def claims(self, question):
        """Each with its verdict."""
        spec, meant = question.spec, question.meant
        day = question.times[2]
        columns = solved(meant, np.array([0, day, meant.until]))
        recovered = sum(column[-1] for cell, column in columns.items() if cell.partition("__")[0] == "R")
        numbers = [
            ("value", spec.said(f"final({whole(spec, 'R')}) = "), recovered),
            ("value", spec.said(f"at(prevalence, {day}) = "), columns["prevalence"][1]),
            *[("r0", "", r0.value) for r0 in expected_r0(meant).values()],
        ]
        for kind, words, number in numbers:
            yield {kind: f"{words}{number:.8e}", "within": "0.1%"}, "holds"
        kind, words, number = numbers[-1]
        yield {kind: f"{words}{number * 1.003:.8e}", "within": "0.1%"}, "fails"
        people = {cell.partition("__")[0] for cell, q in written_out(meant).compartments.items() if "people" in q.unit}
        everyone = spec.said(" + ".join(whole(spec, name) for name in sorted(people)))
        # A formula is judged for all values, the border's too.
        if "closed_border" not in meant.traits and restrictions.allows_a_claim_of_conservation(meant):
            yield {"conserved": everyone}, "fails" if "open" in meant.traits else "holds"

    def keys(self, question):
        return {"claims": [claim for claim, _ in self.claims(question)]}

    def ask(self, question, path):
        audit = epispec.check(path, **question.keywords)
        verdicts = {f"claim {k + 1}": claim.verdict for k, claim in enumerate(audit.claims)}
        return verdicts | {"warnings": {diagnostic.code for diagnostic in audit.diagnostics}}

    def expect(self, question):
        return {f"claim {k + 1}": verdict for k, (_, verdict) in enumerate(self.claims(question))}
