"""Whether a model's rates repeat, and its periodic R0 if they do."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ....errors import Diagnostic, EpispecError, failure, refuse
from ....runtime.problem import Problem, prepare
from ....runtime.program import Array, Build, Program
from ....runtime.solvers.discontinuities import stops_of
from ....runtime.solvers.solver import solve
from ....runtime.solvers.tolerances import Tolerances
from ....runtime.thresholds.periodic import Cycle, stable_cycle
from ....runtime.thresholds.r0 import R0Value, cells_of, infection_of, undefined
from ...codegen.contraction import cells
from ...driver import generated
from ...equations.infection.structure import Structure
from ...limits import MOST_PERIODIC
from ...model.model import CheckedModel, Event, reachable
from ...model.probe import Probe
from ...syntax import tree
from ...syntax.arithmetic import evaluate
from ...syntax.tree import TIME, Call, Expr, Ref

_TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi, "floor": 1, "ceil": 1, "round": 1, "mod": 1}
_FAR = 1e12  # a time at which even a staircase shows its mean slope
_MOST_TURNS = 3000  # of the shortest cycle in the common period, which lets in a week beside a year
_MOST_CELLS = 100  # of a table of periods
_MOST_LAPS = 12  # periods after which what events set may repeat
_ALIKE = 1e-7  # rates a period apart


class Seasons:
    """Of a model's events only those with `every` count."""

    def __init__(self, model: CheckedModel, structure: Structure) -> None:
        self.model, self.structure = model, structure
        self.events = [event for event in model.events if event.every]
        used = model.needed_by(reaction.rate for reaction in model.reactions)
        formulas = [r.rate for r in model.reactions] + [q.value for n, q in model.quantities.items() if n in used]
        nodes = [node for formula in formulas if formula for node in tree.walk(formula)]
        calls = [node for node in nodes if isinstance(node, Call) and node.function in _TURNS]
        self.calls = list(dict.fromkeys(call for call in calls if model.roots_in(call) == {TIME.name}))

    @property
    def settings(self) -> set[str]:
        """The names that the period may follow from."""
        return self.model.needed_by([*self.calls, *[event.every[0] for event in self.events]])

    def period(self, problem: Problem) -> float | None:
        """One after which all repeats, if anything does."""
        intervals = self._intervals(problem)
        lengths = list(dict.fromkeys(x for x in (*intervals, *self._lengths(problem)) if 0 < x < _FAR / 1e4))
        if not lengths or not (intervals or self._vary(problem, max(lengths))):
            return None
        for some in (lengths, [max(lengths), *intervals]):  # the steps of a staircase need not divide the period
            if (common := _common_multiple(some)) and self.repeat(problem, common):
                is_wave = not intervals and all(call.function in ("sin", "cos") for call in self.calls)
                common /= 2 if is_wave and self.repeat(problem, common / 2) else 1  # as that of sin² is
                with suppress(EpispecError):  # the cycle will say what is wrong
                    common *= self._switched(problem, common)[0]
                return float(f"{common:.12g}")
        return None

    def doubts(self, problem: Problem, period: float) -> Iterator[Diagnostic]:
        if not self.repeat(problem, period):
            message = f"the rates do not repeat after {period:g}, and the periodic R0 is for those up to then, repeated"
            yield Diagnostic("W305", message, hint="it is no threshold of the model as it is written")
        for event in self.model.events:
            if event.condition and self.model.roots_in(event.condition) == {TIME.name}:
                message = f"the periodic R0 leaves out the event '{event.text}'"
                yield Diagnostic("W305", message, event.place, "if it repeats, write it with 'at' and 'every'")

    def _value(self, expr: Expr, problem: Problem, t: float, cell: int = 0) -> float:
        """With this cell of any table."""

        def leaf(node: Expr) -> float:
            if not isinstance(node, Ref) or node == TIME:
                return t if node == TIME else 1.0
            entry, quantity = problem.program.inputs.get(node.name), self.model.quantities.get(node.name)
            if entry and not entry.series and not entry.is_sparse:
                return float(np.take(problem.value(node.name), cell, mode="wrap"))
            return evaluate(quantity.value, leaf) if quantity and quantity.value else 1.0

        return evaluate(expr, leaf)

    def _intervals(self, problem: Problem) -> list[float]:
        return [self._value(event.every[0], problem, 0) for event in self.events]

    def _lengths(self, problem: Problem) -> Iterator[float]:
        for call, cell in ((one, k) for one in self.calls for k in range(min(cells(one.free), _MOST_CELLS))):
            phase = tree.divide(*call.arguments) if call.function == "mod" else call.arguments[0]
            if turns := abs(self._value(phase, problem, _FAR, cell) - self._value(phase, problem, 0, cell)):
                length = _TURNS[call.function] * _FAR / turns
                yield short if math.isclose(short := float(f"{length:.6g}"), length, rel_tol=1e-9) else length

    def _rates(self, problem: Problem, times: Array) -> Array:
        y = np.random.default_rng(0).uniform(0.5, 1.5, len(problem.y0))
        y *= np.where(problem.y0 > 0, problem.y0, problem.y0.min(initial=1.0, where=problem.y0 > 0))
        infected = cells_of(problem.program, self.structure.infected)
        with np.errstate(all="ignore"):
            rows = [problem.program.module.rhs(t, y, problem.p) for t in times.tolist()]
        return np.nan_to_num(rows) if len(y) < 10_000 else np.nan_to_num([row[infected] for row in rows])

    def _moments(self, problem: Problem, period: float, periods: int) -> Array:
        """Some that are in step with nothing, and two in each stretch between switches."""
        stops = stops_of(problem, np.array([0, periods * period]))
        between = np.append(stops[:-1] + 0.382 * np.diff(stops), stops + 1e-7 * period)  # a pulse may peak at one
        between = between[:: math.ceil(len(between) / min(4000, 2e7 / len(problem.y0)))]
        return np.append(between, (np.arange(1, 25) * (math.sqrt(5) - 1) / 2 % 1 + np.arange(24) % periods) * period)

    def _vary(self, problem: Problem, period: float) -> bool:
        return bool(np.ptp(self._rates(problem, self._moments(problem, period, 1)), axis=0).any())

    def repeat(self, problem: Problem, period: float) -> bool:
        """Whether the rates do, for as long as the spec runs and for three periods at least."""
        periods = int(np.clip(math.ceil((self.model.until or 0) / period), 3, 1000))
        times = self._moments(problem, period, periods)
        pairs = [np.append(times, times[-24:] % period + 100 * period), np.append(times + period, times[-24:] % period)]
        first, later = (self._rates(problem, side) for side in pairs)
        return bool((np.abs(later - first) <= _ALIKE * np.abs(first).max(axis=0)).all())

    @cached_property
    def program(self) -> Program:
        model = replace(self.model, events=tuple(map(self._from_first_period, self.events)), outputs=())
        return generated(model, Build(reproduction=True), structure=self.structure)

    def _from_first_period(self, event: Event) -> Event:
        """As if it had always been repeating."""
        if event.delay and self.model.roots_in(event.delay):
            raise undefined(f"the event '{event.text}' waits for a time that changes, so it does not repeat")
        (every,), times = event.every, [tree.add(time, event.delay or tree.ZERO) for time in event.times]
        turns = [tree.call("ceil", tree.subtract(tree.divide(time, every), tree.Number(1 + 1e-9))) for time in times]
        times = [tree.subtract(time, tree.multiply(every, turn)) for time, turn in zip(times, turns, strict=True)]
        return replace(event, times=tuple(times), delay=None)

    @cached_property
    def relevant(self) -> set[str]:
        """The compartments whose course without infection bears on it."""
        model, infected = self.model, set(self.structure.infected)
        probe, follows = Probe(model, infected), dict[str, set[str]]()
        for reaction in (*self.structure.reactions, *[move for event in self.events for move in event.moves]):
            for cell in reaction.changes:
                if cell.name in infected or not probe.vanishes(reaction.rate):
                    follows.setdefault(cell.name, set()).update(model.roots_in(reaction.rate))
        for setting in (setting for event in self.events for setting in event.settings):
            name = setting.name if setting.name in model.compartments else self.structure.infected[0]
            follows.setdefault(name, set()).update(model.roots_in(setting.value or tree.ZERO))
        return reachable(infected, follows) - infected

    def cycle(self, r0: R0Value, period: float) -> Cycle:
        """The stable one; or where R0 is taken at the initial state and there is none, that state."""
        if not 0 < period < math.inf:
            raise refuse("E501", f"the period is {period:g}, and must be above 0")
        if r0.F.shape[0] > MOST_PERIODIC:
            raise refuse("E504", f"a periodic R0 is worked out for at most {MOST_PERIODIC} infected cells")
        if not _divide(self._intervals(r0.problem), period):
            raise refuse("E501", f"the events do not repeat after {period:g}", hint="give a multiple of their 'every'")
        program, problem = self.program, self._without_infection(r0.problem)
        laps, switched, values = self._switched(r0.problem, period)
        if laps > 1:
            raise refuse("E501", f"what the events set repeats after {laps * period:g}, and not after {period:g}")
        problem.y0[switched] = values
        moving = np.append(cells_of(program, self.relevant), switched)
        cycle = None if r0.is_asked_at_start else stable_cycle(problem, period, moving)
        susceptible = cells_of(program, infection_of(program).susceptible)
        if cycle:
            states = cycle.states(period * np.linspace(0, 1, 18)[1:-1])
            if states[:, cells_of(program, self.structure.infected)].any():
                raise undefined("infection arrives within each period even when nobody is infected")
            if states[:, susceptible].sum(axis=1).max() >= 1e-6 * problem.y0[susceptible].sum():
                return cycle
        if r0.at == "initial" and not self.events:
            return Cycle(problem, period, is_held=True)
        raise failure("E305", "without infection the population reaches no stable cycle that keeps its susceptibles")

    def _without_infection(self, problem: Problem) -> Problem:
        """With the same values, and the events that repeat."""
        problem = prepare(self.program, problem.values)
        problem.y0 = self.program.module.without_infection(problem.p)
        return problem

    def _switched(self, problem: Problem, period: float) -> tuple[int, Array, Array]:
        """After how many periods the parameters that events set come back; their cells; and their values then."""
        count = sum(cells(q.indices) for q in replace(self.model, events=tuple(self.events)).switched.values())
        if not count:
            return 1, np.zeros(0, int), np.zeros(0)
        problem = self._without_infection(problem)
        own = self.program.compartments[-1].cells.stop + np.arange(count)
        times = period * np.arange(2.0 * _MOST_LAPS + 1)
        rows = solve(problem, times, Tolerances.of(self.program, problem.y0))[:, own]
        laps = next((k for k in range(1, _MOST_LAPS + 1) if np.allclose(rows[-1], rows[-1 - k], 1e-9, 0)), 1)
        return laps, own, rows[-1]


def _divide(lengths: list[float], period: float) -> bool:
    return all(length > 0 and math.isclose(period / length, round(period / length), rel_tol=1e-9) for length in lengths)


def _common_multiple(lengths: list[float]) -> float | None:
    longest = max(lengths)
    count = math.lcm(*[Fraction(longest / length).limit_denominator(100).denominator for length in lengths])
    is_common = _divide(lengths, count * longest) and (count == 1 or count * longest <= _MOST_TURNS * min(lengths))
    return count * longest if is_common else None
