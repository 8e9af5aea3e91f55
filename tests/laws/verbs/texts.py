"""The verbs that write a model out for others: show, export and build. Each text is read back by other means."""

import inspect
import re
import runpy
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import roadrunner

import epispec

from ..generator.cells import cell_name
from ..generator.description import Quantity, Reaction, reworded, subscripted
from ..generator.names import spelt
from ..truth import thresholds
from ..truth.equations import Equations
from .verb import Verb, expected_columns, near

PROBED_DAYS = (0.3, 16.7, 37.1)


def probe(equations):
    """A state with a different number in each cell, whatever their order."""
    ranks = np.argsort(np.argsort(equations.names))
    return dict(zip(equations.names, equations.sizes * (0.02 + 0.3 * np.sin(ranks + 1) ** 2), strict=True))


def by_cell(label, names, rows):
    return {f"{label} {name}": np.array(column) for name, *column in zip(names, *rows, strict=False)}


def slopes(equations, state, day):
    y = np.array([state[name] for name in equations.names])
    return by_cell("slope of", equations.names, [equations.rhs(t * day, y) for t in PROBED_DAYS])


def expected_slopes(spec):
    equations = Equations(spec)
    state = probe(equations)
    rates = equations.rates(0, np.array([state[name] for name in equations.names]))
    turnover = np.abs(equations.changes) @ np.abs(rates)  # a float32 is off by a share of this, whatever cancels
    columns = slopes(equations, state, spec.day).items()
    return {key: near(column, or_by=1e-7 * size) for (key, column), size in zip(columns, turnover, strict=True)}


class Show(Verb):
    """The equations and parameters as shown, evaluated by the truth's own means."""

    without = ("feedback",)  # totals are shown under names of epispec's making

    def ask(self, question, path):
        model = question.model(path)
        return self.read(question, *[model.show(what, **question.keywords) for what in ("equations", "parameters")])

    def read(self, question, equations, parameters):
        spec = question.spec
        labels = {label for labels in spec.strata.values() for label in labels}
        words = {spelt(alias): name for name, alias in spec.aliases.items() if name not in labels}

        def python(text):
            """Labels stay as they are called, since two strata may share one."""
            text = '"'.join(part if k % 2 else reworded(part, words) for k, part in enumerate(text.split('"')))
            return re.sub(r"(for \w+(, \w+)*)\)", r"\1 in _)", text.replace("^", "**"))

        derivatives, _, where = re.split(r"\n+events\n", equations)[0].partition("\nwhere\n")
        reactions = tuple(Reaction(None, python(head[1:-3]), python(body)) for head, body in _equations(derivatives))
        rows = [re.split(r" {2,}| = ", line)[:2] for line in parameters.splitlines()[1:]]
        shown = {}
        for head, value in [*rows, *_equations(where)]:
            shown |= self.quantities(question, python(head), python(value))
        read = replace(spec, parameters=shown, definitions={}, reactions=reactions, events=(), outputs={}, scenarios={})
        return slopes(Equations(replace(read, initial={})), probe(Equations(question.meant)), spec.day)

    def quantities(self, question, head, formula):
        """What one line declares. A name in its own formula is the spec's value, and a list is a table."""
        spec, (name, *indices) = question.spec, re.findall(r"\w+", head)
        declared = question.declared
        found = {f"{name}_declared": declared[name]} if name in spec.parameters else {}

        def table(match):
            numbers = [number for number in eval(match[0]) if number is not ...]
            cells = dict(zip(spec.cells(declared[name].over), numbers, strict=False))
            if "..." in match[0]:  # the rest is that of whichever table begins so
                tables = [question.meant.parameters[name].value, declared[name].value]
                cells = max(tables, key=lambda table: len(cells.items() & table.items())) | cells
            found[key := f"{name}_{len(found)}"] = Quantity(cells, declared[name].over)
            return subscripted(key, indices)

        formula = head if formula.startswith("from ") else re.sub(r"(?<!\w)\[.*?\]", table, formula)
        formula = reworded(formula, {name: f"{name}_declared"})
        return found | {name: Quantity(formula, declared[name].over, own_indices=tuple(indices))}

    def expect(self, question):
        return expected_slopes(question.meant)


def _equations(text):
    """The two sides of each, which may run over several lines."""
    return [(left, " ".join(right.split())) for left, right in re.findall(r"^(\S.*?) = (.*(?:\n .*)*)", text, re.M)]


class Export(Verb):
    """The SBML, solved by libroadrunner."""

    without = ("sharp",)
    harmless = frozenset({"W801"})

    def times(self, question):
        """Off the whole days, since SBML does not say which side of an event a row shows."""
        return np.append(0, question.times[1:] - question.meant.day / 4)

    def ask(self, question, path):
        return self.read(question, question.model(path).to_sbml(**question.keywords))

    def read(self, question, text):
        spec = question.spec
        species = [node for node in ElementTree.fromstring(text).iter() if node.tag.endswith("}species")]
        ids = {node.get("name") or node.get("id"): node.get("id") for node in species}
        cells = {}
        for name, quantity in spec.compartments.items():
            for cell in spec.cells(quantity.over):
                labels = f"[{', '.join(map(spec.called, cell))}]" if cell else ""
                cells[cell_name(name, cell)] = ids[spelt(spec.called(name)) + labels]
        runner = roadrunner.RoadRunner(text)
        runner.integrator.relative_tolerance = 1e-9
        runner.integrator.absolute_tolerance = 1e-13 * min(spec.units["people"], spec.units["water"])
        runner.integrator.maximum_time_step = spec.day / 4
        rows = runner.simulate(times=self.times(question).tolist(), selections=list(cells.values()))
        return dict(zip(cells, np.array(rows).T, strict=True))

    def expect(self, question):
        return expected_columns(replace(question.meant, outputs={}), self.times(question))


class Module(Verb):
    """The generated module, used without epispec: its initial state, slopes, Jacobian, events and R0."""

    without = ("remembered_amount", "local_measure")  # their events take further arguments
    takes_saved_fit = False

    def ask(self, question, path):
        (written,) = epispec.build(path, folder=path.parent, **question.keywords)
        return self.read(question, written)

    def opened(self, question, written):
        """The module's names, its `p`, and the cells in the order of its state."""
        spec, module = question.spec, runpy.run_path(str(written))
        tables = {}
        for argument in inspect.signature(module["parameters"]).parameters.values():
            if argument.default is argument.empty:
                tables[argument.name] = self.table(question, argument.name)
        cells = [cell_name(name, cell) for name, q in spec.compartments.items() for cell in spec.cells(q.over)]
        return module, module["parameters"](**tables), cells

    def table(self, question, argument):
        """An argument has the name of a table in a file, perhaps with a suffix."""
        spec = question.spec
        files = {
            spelt(spec.called(name)): quantity
            for name, quantity in question.declared.items()
            if quantity.form.endswith("file") and not isinstance(quantity.value, str | int | float)
        }
        quantity = files[max((name for name in files if argument.startswith(name)), key=len)]
        if not quantity.over:
            return tuple(np.transpose(list(quantity.value.points.items())))
        shape = [len(spec.strata[stratum]) for stratum in quantity.over]
        return np.reshape([quantity.value[cell] for cell in spec.cells(quantity.over)], shape)

    def read(self, question, written):
        module, p, cells = self.opened(question, written)
        equations, day = Equations(question.meant), question.meant.day
        start, state = module["initial"](p), probe(equations)

        def whole(values):
            return np.append([values[cell] for cell in cells], start[len(cells) :])

        y = whole(state)
        direction = np.append(y[: len(cells)], np.zeros(len(y) - len(cells)))
        answer = by_cell("initial", cells, [start])
        answer |= by_cell("slope of", cells, [module["rhs"](t * day, y, p) for t in PROBED_DAYS])
        answer |= by_cell("Jacobian for", cells, [module["jacobian"](day, y, p) @ direction])
        for k in range(1, len(question.spec.events) + 1):
            after = module[f"event_{k}"](day, y.copy(), p)
            answer |= by_cell(f"slope after event {k} of", cells, [module["rhs"](day, after, p)])
        if question.spec.infected:
            healthy = whole(dict(zip(equations.names, thresholds.disease_free(equations), strict=True)))
            needs_state = "y" in inspect.signature(module["r0"]).parameters
            answer["R0"] = module["r0"](p, healthy) if needs_state else module["r0"](p)
        return answer

    def expect(self, question):
        spec, equations = question.meant, Equations(question.meant)
        names, y, step = equations.names, np.array(list(probe(equations).values())), 1e-5
        change = (equations.rhs(spec.day, y * (1 + step)) - equations.rhs(spec.day, y * (1 - step))) / (2 * step)
        found = by_cell("Jacobian for", names, [change])
        for k, event in enumerate(equations.spec.events, 1):
            after = equations.rhs(spec.day, *equations.after(event, spec.day, y))
            found |= by_cell(f"slope after event {k} of", names, [after])
        sizes = dict(zip(names, equations.sizes / spec.day, strict=True))
        expected = {key: near(x, or_by=1e-8 * sizes[key.split()[-1]]) for key, x in found.items()}
        expected |= {key: near(x) for key, x in by_cell("initial", names, [equations.initial()]).items()}
        return expected | expected_slopes(spec) | ({"R0": near(thresholds.r0(equations))} if spec.infected else {})
