"""The `fits` section."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from ...errors import Diagnostics, nearest, refuse
from ...runtime.program import Covariate, FitPlan, Observed, Unknown
from ...runtime.sources import TableSource
from ..syntax import tree
from ..syntax.arithmetic import literal
from ..syntax.document import Entries, Items, Node, Text, as_entries, as_fields, as_items, as_text
from ..syntax.names import Role
from ..syntax.parser import Phrase, parse
from ..syntax.tree import Expr, Fixed, Index, Ref
from . import keys
from .expressions import read_moment, read_number, resolve
from .model import RT, CheckedModel, FitSpec, Quantity, roots_of
from .scope import Scope
from .spec import Entry, head_of, is_fixed
from .tables import read_source, with_period

# What the arguments of each distribution are, and how many it needs at least.
_FAMILIES = {
    "normal": (("mean", "spread"), 1),
    "lognormal": (("mean", "spread"), 1),
    "poisson": (("mean",), 1),
    "negbin": (("mean", "spread"), 2),
    "binomial": (("trials", "chance"), 2),
    "betabinomial": (("trials", "chance", "spread"), 3),
}
_FORMS = (
    "normal(mean), normal(mean, sd), lognormal(median, sd of the log), poisson(mean), negbin(mean, k), "
    "binomial(n, p) or betabinomial(n, p, k)"
)
_PRIORS = ("normal", "lognormal", "gamma", "beta")
_MOST_UNKNOWNS = 1000


def read_fit(
    name: str, fields: dict[str, Node], whole: Node, scope: Scope, quantities: Mapping[str, Quantity]
) -> FitSpec:
    for key in ("observe", "estimate"):
        if not fields.get(key) or (isinstance(fields[key], Text) and key == "estimate"):
            raise refuse("E102", f"the fit '{name}' needs '{key}'", whole.place)
    observed: list[Observed] = []
    means: list[Quantity] = []
    for k, item in enumerate(as_items(fields["observe"], "'observe'")):
        with scope.faults.gathering():
            series, outputs = _read_series(k, item, fields, scope)
            observed.append(series)
            means += outputs
    times = {key: read_moment(fields[key], scope, f"'{key}'") for key in ("from", "to", "holdout") if key in fields}
    if times.get("from", -math.inf) > times.get("to", math.inf):
        raise refuse("E212", "'to' is before 'from'", fields["to"].place)
    texts = {key: as_text(fields[key], f"'{key}'").value for key in ("about", "scenario", "given") if key in fields}
    plan = FitPlan(
        name=name,
        about=texts.get("about", ""),
        scenario=texts.get("scenario"),
        observed=tuple(observed),
        unknowns=_read_unknowns(fields, scope, quantities),
        first=times.get("from"),
        last=times.get("to"),
        holdout=times.get("holdout"),
        given=texts.get("given"),
        place=whole.place,
    )
    return FitSpec(plan, tuple(means))


def check_unknowns(model: CheckedModel, fit: FitSpec) -> None:
    """Each must be one number, with the layers that the fit is run with. Until then they bind no scenario."""
    faults, unknowns = Diagnostics(), fit.plan.unknowns
    counts = Counter(unknown.parameter for unknown in unknowns)
    estimated = roots_of(model.quantities.values(), counts)
    for unknown in unknowns:
        name, quantity = unknown.parameter, model.quantities[unknown.parameter]
        is_partial = counts[name] < math.prod(index.size for index in quantity.indices)
        if model.roots[name]:
            hint = "name its parts, and estimate those: {steps: {0: before, day: after}}"
            faults.add("E212", f"'{name}' changes in time, so it is not one unknown", unknown.place, hint)
        elif any(map(model.follows.get, quantity.names)):
            faults.add("E204", f"{unknown.name} follows what an event sets, so it is not one number", unknown.place)
        elif is_partial and any(estimated.get(used) for used in quantity.names):
            hint = "give this cell a parameter of its own, and estimate that"
            faults.add("E212", f"the other cells of '{name}' follow another unknown", unknown.place, hint)
    for trials in (one for one in fit.observed if one.name in [series.trials for series in fit.plan.observed]):
        used = model.needed_by([trials.value or tree.ZERO])
        if not used.isdisjoint([*counts, *model.compartments, *model.tallies, RT.name]):
            hint = (
                "it is a column of the data or a constant; for a share of a count in the model, use poisson or negbin"
            )
            faults.add("E212", "the number of trials must be known before the fit", trials.place, hint)
    faults.settle()


def _read_series(k: int, item: Node, fields: dict[str, Node], scope: Scope) -> tuple[Observed, list[Quantity]]:
    if isinstance(item, Entries):
        entry = as_fields(item, "an observation", keys.OBSERVATION, scope.faults)
        fields, item = fields | entry, entry.get("observe", item)
    left, right = parse(as_text(item, "an observation"), "observation").parts
    family, *arguments = right.parts if right.kind == "call" else [right]
    if family.text not in _FAMILIES:
        hint = nearest(family.text, _FAMILIES, "distributions")
        raise refuse("E212", f"unknown distribution '{family.text}'", family.place, hint)
    parts, fewest = _FAMILIES[family.text]
    if not fewest <= len(arguments) <= len(parts):
        raise refuse("E212", f"{family.text} cannot take {len(arguments)} arguments", right.place, f"write {_FORMS}")
    phrases = dict(zip(parts, arguments, strict=False))
    column, _, subscripts = (
        left.text.strip().partition("[") if re.search(r"\w\[[\w, ]+\]\s*$", left.text) else (left.text, "", "")
    )
    indices: list[Index] = []
    for word in filter(None, map(str.strip, subscripts.rstrip("]").split(","))):
        scope, index = scope.binding(parse(replace(left.origin, value=word)), arguments)
        indices.append(index)
    central = [phrase for part, phrase in phrases.items() if part != "spread"]
    for token in [token for phrase in central for token in _unbound(phrase, set(scope.indices))]:
        if token.name not in scope.indices:
            scope, index = scope.binding(token, arguments)
            indices.append(index)
    column = column.strip().strip("\"'")
    covariates = _Covariates(k, column, scope, tuple(indices))
    values = {
        part: resolve(phrase, replace(scope, column=partial(covariates.resolve, in_trials=part == "trials")))
        for part, phrase in phrases.items()
    }
    if "trials" in values:
        values["mean"], phrases["mean"] = tree.product([values["trials"], values.pop("chance")]), right
    outputs = {
        part: Quantity(Role.OBSERVED.of(part, k), tuple(indices), values[part], "output", phrases[part].place)
        for part in ("mean", "spread", "trials")
        if part in values
    }
    names = {part: output.name for part, output in outputs.items()}
    strata, source = tuple(index.stratum for index in indices), _read_data(fields, scope)
    only_spread = values.get("spread", tree.ZERO).names - values["mean"].names
    used = tuple(replace(one, is_spread=name in only_spread) for name, one in covariates.used.items())
    observed = Observed(
        column, family.text, names["mean"], names.get("spread"), strata, source, item.place, names.get("trials"), used
    )
    if "trials" in phrases and isinstance(values["trials"], Ref) and values["trials"].name not in covariates.used:
        observed = replace(observed, declared_trials=str(values["trials"].name))
    return observed, list(outputs.values())


@dataclass
class _Covariates:
    """The names of one observation that are left to its data."""

    series: int
    column: str
    scope: Scope
    indices: tuple[Index, ...]
    used: dict[str, Covariate] = field(default_factory=dict)

    def resolve(self, token: Phrase, subscripts: list[Phrase], in_trials: bool) -> Expr:
        """The series itself may only count towards its trials, as in `binomial(positive + negative, p)`."""
        unknown = self.scope.unknown(token)
        is_own_row = [subscript.name for subscript in subscripts] in ([], [index.name for index in self.indices])
        if (token.text == self.column and not in_trials) or not is_own_row:
            raise unknown
        name = Role.COLUMN.of(token.name, self.series)
        self.used.setdefault(name, Covariate(token.text, str(name), token.place, unknown.diagnostics[0].hint))
        return Ref(name, self.indices)


def _unbound(phrase: Phrase, bound: set[str]) -> list[Phrase]:
    """The indices that no sum binds: those of the data's label columns."""
    if phrase.kind == "subscript":
        return [] if is_fixed(phrase) or phrase.parts[0].name in bound else phrase.parts[:1]
    bound = bound | {part.parts[0].name for part in phrase.parts if part.kind == "binding"}
    return [token for part in phrase.parts for token in _unbound(part, bound)]


def _read_data(fields: dict[str, Node], scope: Scope) -> TableSource:
    data = fields.get("data")
    table = {key: fields[key] for key in keys.BESIDE_DATA if key in fields}
    if isinstance(data, Text):
        table["file"] = data
    else:
        table |= as_fields(data, "'data'", keys.DATA, scope.faults)
    return with_period(read_source(table, data or fields["observe"]), table, scope)


def _read_unknowns(fields: dict[str, Node], scope: Scope, quantities: Mapping[str, Quantity]) -> tuple[Unknown, ...]:
    unknowns: dict[str, Unknown] = {}
    for key, bounds in as_entries(fields["estimate"], "'estimate'"):
        with scope.faults.gathering():
            lower, upper = _bounds(bounds, scope)
            for name, parameter, cell in _cells(key, scope, quantities):
                if name in unknowns:
                    raise refuse("E104", f"the unknown '{name}' is repeated", key.place)
                unknowns[name] = Unknown(name, parameter, cell, lower, upper, key.place)
    if not as_entries(fields["estimate"], "'estimate'"):
        raise refuse("E102", "'estimate' names nothing", fields["estimate"].place)
    for key, node in as_entries(fields.get("priors"), "'priors'"):
        with scope.faults.gathering():
            for name, _, _ in _cells(key, scope, quantities):
                if name not in unknowns:
                    raise refuse("E212", f"'{name}' has a prior, but is not estimated", key.place)
                unknowns[name] = replace(unknowns[name], prior=_prior(node, scope))
    return tuple(unknowns.values())


def _cells(key: Text, scope: Scope, quantities: Mapping[str, Quantity]) -> list[tuple[str, str, tuple[int, ...]]]:
    """The unknowns that a key means, each as its name, its parameter and its cell."""
    entry = Entry("estimate", head_of(key), None)
    symbol = scope.symbol(entry.name)
    if symbol is None:
        raise scope.unknown(entry.head.parts[0])
    if symbol.kind != "parameter":
        hint = (
            "give its initial value a name, such as I0" if symbol.kind == "compartment" else "move it to 'parameters'"
        )
        raise refuse("E212", f"'{entry.name}' is a {symbol.kind}, and only parameters are estimated", key.place, hint)
    if symbol.strata is None:
        return []
    if entry.name in scope.phases:
        return [(name, name, ()) for name in scope.phases[entry.name]]
    if entry.subscripts and len(entry.subscripts) != len(symbol.strata):
        scope.subscripts(entry.name, symbol.strata, entry.subscripts, entry.head)
    axes = []
    for stratum, written in itertools.zip_longest(symbol.strata, entry.subscripts):
        every = [Fixed(label, k) for k, label in enumerate(scope.strata[stratum].labels[: _MOST_UNKNOWNS + 1])]
        axes.append([scope.label(written.parts[0], stratum)] if written and is_fixed(written) else every)
    if math.prod(map(len, axes)) > _MOST_UNKNOWNS or quantities[entry.name].is_sparse:
        raise refuse("E110", f"'{entry.name}' has more cells than the limit of {_MOST_UNKNOWNS} unknowns", key.place)
    return [
        (
            f"{entry.name}[{', '.join(f.label for f in cell)}]" if cell else entry.name,
            entry.name,
            tuple(f.position for f in cell),
        )
        for cell in itertools.product(*axes)
    ]


def _bounds(node: Node, scope: Scope) -> tuple[float, float]:
    if not isinstance(node, Items) or len(node.items) != 2:
        raise refuse("E212", "an unknown needs its two bounds", node.place, "write [0, 1], or [0, inf]")
    lower, upper = (
        float(item.value.replace(".", ""))
        if isinstance(item, Text) and re.fullmatch(r"[-+]?\.?inf", item.value)
        else read_number(item, scope, "a bound")
        for item in node.items
    )
    if lower >= upper:
        raise refuse("E212", "the lower bound must be below the upper", node.place)
    return lower, upper


def _prior(node: Node, scope: Scope) -> tuple[str, float, float]:
    phrase = parse(as_text(node, "a prior"))
    family, *arguments = phrase.parts if phrase.kind == "call" else [phrase]
    numbers = [value for argument in arguments if (value := literal(resolve(argument, scope))) is not None]
    if (
        family.text not in _PRIORS
        or len(numbers) != 2
        or numbers[1] <= 0
        or (family.text != "normal" and numbers[0] <= 0)
    ):
        forms = "normal(mean, sd), lognormal(median, sd of the log), gamma(shape, scale) or beta(a, b)"
        raise refuse("E212", "this is not a prior", node.place, f"write {forms}, with numbers")
    return family.text, numbers[0], numbers[1]
