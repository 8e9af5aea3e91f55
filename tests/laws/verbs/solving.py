"""The verbs that solve a model: run, compare, sweep, simulate and fit."""

import numpy as np
from hypothesis import assume

from ..generator.cells import in_scenario, written_out
from ..generator.description import tidy
from ..generator.names import spelt
from ..truth import runs
from .verb import SOLVED, Verb, columns_of, expected_columns, expected_r0, near, solved


class Run(Verb):
    def ask(self, question, path):
        run = question.model(path).run(**question.rows, **question.keywords)
        return columns_of(run, question.spec) | {"t": run.t}

    def expect(self, question):
        return expected_columns(question.meant, question.times) | {"t": near(question.times, 1e-12)}


class Compare(Verb):
    """The model as it is, and the last of its own scenarios."""

    sets_before_scenario = True

    def stacks(self, question):
        own = question.spec.called(list(question.meant.scenarios)[-1])
        return ["+".join(question.scenarios) or "base", "+".join([*question.scenarios, own])]

    def ask(self, question, path):
        keywords, stacks = question.but(scenarios=()).keywords, self.stacks(question)
        del keywords["scenario"]
        strata = [spelt(question.spec.called(stratum)) for stratum in question.spec.strata]
        both, answer = question.model(path).compare(stacks, **question.rows, **keywords, by=strata), {}
        for prefix, stack in zip(["base: ", "scenario: "], both, strict=True):
            answer |= columns_of(both[stack], question.spec, prefix) | {prefix + "R0": both.r0.get(stack)}
        return answer

    def specs(self, question):
        return [question.meant, in_scenario(question.meant, list(question.meant.scenarios)[-1])]

    def expect(self, question):
        expected = {}
        for prefix, spec in zip(["base: ", "scenario: "], self.specs(question), strict=True):
            expected |= expected_columns(spec, question.times, prefix) | expected_r0(spec, prefix)
        return expected


class Sweep(Verb):
    cost = 1.5
    EFFORTS = (0.75, 1.25)

    def ask(self, question, path):
        return self.members(question, path, {question.spec.called("effort"): self.EFFORTS})

    def members(self, question, path, values):
        spec, answer = question.spec, {}
        peak = f"peak({spelt(spec.called('prevalence'))})"
        summaries = [peak, "r0"] if spec.infected else [peak]
        many = question.model(path).sweep(
            values, **question.rows, **question.keywords, summaries=summaries, series=True
        )
        for k, height in enumerate(many[peak]):
            answer |= columns_of(many.member(k), spec, f"{k}: ") | {f"{k}: peak": height}
            answer |= {f"{k}: R0": many.summary("r0")[k]} if spec.infected else {}
        return answer

    def specs(self, question):
        return [question.meant.with_values(effort=x) for x in self.EFFORTS]

    def expect(self, question):
        return self.expect_members(self.specs(question), question.times)

    def expect_members(self, specs, times):
        expected = {}
        for k, spec in enumerate(specs):
            expected |= expected_columns(spec, times, f"{k}: ") | expected_r0(spec, f"{k}: ")
            expected[f"{k}: peak"] = near(expected[f"{k}: prevalence"].value.max(), SOLVED)
        return expected


class Simulate(Verb):
    """Leaps in a crowd so large that chance hardly shows."""

    # Chance would decide the leap in which a threshold is passed, and only whole individuals are counted.
    without = ("events", "watches the state", "sharp", "feedback", "totals_of_anything", "water_in_a_tiny_unit")
    sizes = (1e12,)
    harmless = frozenset({"W608"})
    STEP = 0.5

    def ask(self, question, path):
        leaps = {"method": "tau", "step": self.STEP * question.meant.day}
        many = question.model(path).simulate(2, **question.rows, **leaps | question.keywords)
        return columns_of(many.member(1), question.spec)

    def expect(self, question):
        spec = question.meant
        columns = runs.chain(spec, question.times, self.STEP * spec.day)
        counts = {cell for cell, quantity in written_out(spec).quantities.items() if quantity.unit}
        return {
            cell: near(column, SOLVED, 20 * np.sqrt(np.abs(column).max()) if cell in counts else 0)
            for cell, column in columns.items()
        }


class Fit(Verb):
    """Data without noise give back the effort that made them, with the standard error that the slopes imply."""

    without = ("slides",)  # such a fit takes many seconds, so only the test of rare features makes one
    cost = 3
    EFFORT = 1.125

    def keys(self, question):
        spec = question.spec
        mean = (
            "incidence(infection)"
            if "incidence(infection)" in [q.value for q in spec.outputs.values()]
            else "prevalence"
        )
        fit = {
            "data": "data.csv",
            "observe": [self.distribution(question, spec.said(mean))],
            "estimate": {spec.called("effort"): [0.5, 2]},
        }
        return {"fits": {"first": fit}}

    def distribution(self, question, mean):
        """The spread is a number, or a column of the data."""
        return f"seen ~ normal({mean}, {'noise_level' if question.meant.strata else self.spread(question)})"

    def specs(self, question):
        return [question.meant.with_values(effort=self.EFFORT)]

    def times(self, question):
        """Evenly spaced, since each incidence is taken to cover the commonest spacing."""
        return question.but(days=question.days // question.every * question.every).times

    def spread(self, question):
        return tidy(question.meant.parameters["I0"].value / 100)

    def observed(self, question, effort):
        columns = solved(question.meant.with_values(effort=effort), self.times(question))
        is_incidence = "incidence(infection)" in [q.value for q in question.spec.outputs.values()]
        return columns["cases" if is_incidence else "prevalence"][1:]

    def files(self, question):
        spec, seen = question.meant, self.observed(question, self.EFFORT)
        times = [spec.date(t) if spec.is_dated else f"{t:.12e}" for t in self.times(question)[1:]]
        rows = "".join(f"{t},{x:.12e},{self.spread(question)}\n" for t, x in zip(times, seen, strict=True))
        return {"data.csv": f"{'date' if spec.is_dated else 't'},seen,noise_level\n{rows}"}

    def ask(self, question, path):
        fit = question.model(path).fit(**question.keywords)
        name = spelt(question.spec.called("effort"))
        r0 = fit.to_dict()["r0"] or {}
        return {"estimate": fit.estimates[name], "error": fit.errors[name], "R0": r0.get("value")}

    def expect(self, question):
        if "watches the state" in question.meant.traits:
            # A threshold that is passed only on one side of the search is a cliff, at which a search may rightly stop.
            ends = [question.meant, question.meant.with_values(effort=self.EFFORT)]
            first, last = (sorted(runs.course_of(spec, self.times(question)).story) for spec in ends)
            assume(first == last)
        step = 1e-4
        below, above = (self.observed(question, self.EFFORT + change) for change in (-step, step))
        slope = np.linalg.norm((above - below) / (2 * step))
        assume(slope > 0.1 * np.linalg.norm(above))  # a curve that is held at a ceiling says little of the effort
        error = self.spread(question) / slope
        r0 = expected_r0(question.meant.with_values(effort=self.EFFORT))
        r0 = {key: near(number.value, SOLVED) for key, number in r0.items()}
        return {"estimate": near(self.EFFORT, SOLVED), "error": near(error, 0.02)} | r0


class Survey(Fit):
    """The same through successes, which are so rare among so many trials that their variance is their number."""

    sizes = (1e9,)
    TRIALS = 1e13

    def distribution(self, question, mean):
        return f"seen ~ binomial({self.TRIALS}, {mean} / {self.TRIALS})"

    def observed(self, question, effort):
        seen = super().observed(question, effort)
        return seen.round() if effort == self.EFFORT else seen

    def expect(self, question):
        expected, step = super().expect(question), 1e-4
        below, above = (self.observed(question, self.EFFORT + change) for change in (-step, step))
        information = np.sum(((above - below) / (2 * step)) ** 2 / above)
        return expected | {"error": near(information**-0.5, 0.02)}
