"""A description as the text of a spec, and the files that it names."""

import csv
import io
from itertools import pairwise

import yaml

from .description import Quantity, subscripted
from .names import spelt


class Writer:
    """Writes in the spec's aliases, and gathers `files`: the text of each by its name."""

    def __init__(self, spec):
        self.spec, self.files = spec, {}

    def document(self):
        spec, said = self.spec, self.spec.said
        scenarios = {spec.called(name): {"set": self.settings(new)} for name, new in spec.scenarios.items()}
        sections = {
            "until": self.time(spec.until),
            "strata": {spec.called(name): self.labels(name) for name in spec.strata},
            "compartments": [said(subscripted(name, q.over)) for name, q in spec.compartments.items()],
            "parameters": self.declared(spec.parameters),
            "define": self.declared(spec.definitions),
            "reactions": [self.reaction(reaction) for reaction in spec.reactions],
            "initial": self.settings(spec.initial),
            "events": [self.event(event) for event in spec.events],
            "outputs": self.declared(spec.outputs),
            "scenarios": scenarios,
        }
        return {key: section for key, section in sections.items() if section} | spec.keys

    def declared(self, quantities):
        heads = {name: q.indices if isinstance(q.value, str) else q.over for name, q in quantities.items()}
        return {self.spec.said(subscripted(name, heads[name])): self.value(q) for name, q in quantities.items()}

    def settings(self, settings):
        return {
            self.spec.said(target): self.value(new) if isinstance(new, Quantity) else self.spec.said(new)
            for target, new in settings.items()
        }

    def value(self, quantity):
        if isinstance(quantity.value, str):
            return self.spec.said(quantity.value)
        if not isinstance(quantity.value, int | float):
            return FORMS[quantity.form](self, quantity)
        power = quantity.unit.get("time") if self.spec.is_dated else None
        if not power:
            return quantity.value
        in_days = f"{quantity.value / self.spec.day**power:.10g}"
        return f"{in_days} days" if power == 1 else f"{in_days} / (1 day)^{-power}"

    def time(self, time):
        return self.spec.date(time) if self.spec.is_dated else time

    def reaction(self, reaction):
        said = self.spec.said
        if reaction.is_derivative:
            return f"d{said(reaction.target)}/dt = {said(reaction.rate)}"
        text = said(f"{reaction.source or ''} -> {reaction.target or ''} @ {reaction.rate}".strip())
        text += said(f" for X in {', '.join(reaction.each)}") if reaction.each else ""
        return {self.spec.called(reaction.name): text} if reaction.name else text

    def event(self, event):
        keys = {
            "name": self.spec.called(event.name),
            "at": [self.spec.said(time) if isinstance(time, str) else self.time(time) for time in event.at],
            "when": event.when and self.spec.said(event.when),
            "after": event.after and self.spec.said(event.after),
            "priority": event.priority and self.spec.said(event.priority),
            "do": [self.reaction(move) for move in event.moves],
            "set": self.settings(event.sets),
        }
        keys = {key: value for key, value in keys.items() if value}
        return keys if event.is_persistent else keys | {"persistent": False}

    def labels(self, stratum):
        return [self.spec.called(label) for label in self.spec.strata[stratum]]

    def by_label(self, quantity, above=()):
        if len(above) == len(quantity.over):
            return quantity.value[above]
        labels = reversed(self.spec.strata[quantity.over[len(above)]])
        return {self.spec.called(label): self.by_label(quantity, (*above, label)) for label in labels}

    def in_order(self, quantity, above=()):
        if len(above) == len(quantity.over):
            return quantity.value[above]
        return [self.in_order(quantity, (*above, label)) for label in self.spec.strata[quantity.over[len(above)]]]

    def matrix_file(self, quantity):
        rows, columns = (self.spec.strata[stratum][::-1] for stratum in quantity.over)
        header = [spelt(self.spec.called(quantity.over[0])), *map(self.spec.called, columns)]
        body = [[self.spec.called(row), *[quantity.value[row, column] for column in columns]] for row in rows]
        return {"file": self.file([header, *body])}

    def long_file(self, quantity, keeps_zeros=True):
        is_square = len(set(quantity.over)) < len(quantity.over)
        header = ["from", "to"] if is_square else [spelt(self.spec.called(stratum)) for stratum in quantity.over]
        cells = reversed(quantity.value.items())
        body = [[*map(self.spec.called, labels), x] for labels, x in cells if x or keeps_zeros]
        return {"file": self.file([[*header, "amount"], *body]), "column": "amount"}

    def sparse_file(self, quantity):
        return self.long_file(quantity, keeps_zeros=False) | {"default": 0}

    def steps(self, quantity):
        return {"steps": {self.time(time): x for time, x in quantity.value.points.items()}}

    def series_file(self, quantity):
        return self.timed(quantity.value.points.items()) | {"interpolate": "step"}

    def amounts_file(self, quantity):
        """Each step as what flows until the next, or until long after any run."""
        times = [*quantity.value.points, 1000 * self.spec.day]
        amounts = [
            x * (end - start) for x, (start, end) in zip(quantity.value.points.values(), pairwise(times), strict=True)
        ]
        keys = {"interpolate": "amounts", "period": "since-last", "dated": "start"}
        return self.timed(zip(times, [*amounts, 0], strict=True)) | keys

    def timed(self, rows):
        name = self.file([["date" if self.spec.is_dated else "t", "amount"], *[(self.time(t), x) for t, x in rows]])
        return {"file": name, "column": "amount"}

    def file(self, rows):
        name, text = f"table_{len(self.files) + 1}.csv", io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        self.files[name] = text.getvalue()
        return name


FORMS = {
    "labels": Writer.by_label,
    "lists": Writer.in_order,
    "matrix file": Writer.matrix_file,
    "long file": Writer.long_file,
    "sparse file": Writer.sparse_file,
    "steps": Writer.steps,
    "series file": Writer.series_file,
    "amounts file": Writer.amounts_file,
}


def yaml_text(document):
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=10_000)
