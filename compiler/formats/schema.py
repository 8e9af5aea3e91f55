"""The JSON Schema of a spec, for editors. Its keys are the checker's; what an expression means is beyond it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..model.claims import CLAIM_KEYS, KINDS
from ..model.events import EVENT_KEYS
from ..model.fits import _SERIES_KEYS, FIT_KEYS, PERIOD_KEYS
from ..model.phases import _DEFAULTS
from ..model.quantities import _FORMS, _NOTES
from ..model.scenarios import SCENARIO_KEYS
from ..model.spec import KEYS
from ..model.tables import _CHOICES, SOURCE_KEYS

Schema = dict[str, Any]
Meanings = dict[str, tuple[Schema, str]]


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _either(*forms: Schema) -> Schema:
    return {"anyOf": list(forms)}


def _list(item: Schema) -> Schema:
    """One entry may stand for a list of one, unless it is a mapping."""
    return _either({"type": ["array", "null"], "items": item}, *[_TEXT] * (item in (_TEXT, _ref("reaction"))))


def _mapping(value: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": value}


def _fields(keys: Iterable[str], meanings: Meanings, **rules: Any) -> Schema:
    properties = {}
    for key in keys:
        form, description = meanings[key]
        # In draft 7, whatever stands beside a $ref is ignored.
        properties[key] = {"description": description, **({"allOf": [form]} if "$ref" in form else form)}
    return {"type": "object", "properties": properties, "additionalProperties": False, **rules}


def _one_of(*keys: str) -> list[Schema]:
    return [{"required": [key]} for key in keys]


# An editor's YAML gives scalars types, where epispec takes them all as text.
_TEXT: Schema = {"type": ["string", "number", "boolean"]}
_NOTE: Schema = {"type": ["string", "number", "boolean", "null"]}
_FLAG: Schema = {"enum": [True, False, "true", "false"]}
_WORDS, _VALUES = _list(_TEXT), _mapping(_ref("value"))
_ABOUT: Meanings = {"about": (_NOTE, "A description.")}

_SPEC: Meanings = _ABOUT | {
    "model": (_NOTE, "The name of the model and of its module; by default the file's stem."),
    "source": (_NOTE, "A citation."),
    "start": (_NOTE, "The date of t = 0, as 2020-03-01."),
    "until": (_NOTE, "The end of a run, in days or as a date; by default 365."),
    "rtol": (_NOTE, "The solver's relative tolerance; by default 1e-6."),
    "atol": (_NOTE, "The solver's absolute tolerance; by default rtol, and less for a model in fractions."),
    "extends": (_TEXT, "A bundled name or a path. All but its model, fits and claims is inherited."),
    "remove": (_WORDS, "Inherited names to drop."),
    "strata": (_mapping(_either(_WORDS, _ref("labels"))), "For each stratum its labels: a list, 1..4, or a file."),
    "compartments": (_WORDS, "Names, each perhaps with strata: S, I[age]."),
    "parameters": (_VALUES, "Constants, expressions of other parameters, tables, and series in time."),
    "define": (_VALUES, "Named expressions, which may also use the compartments and t."),
    "reactions": (_list(_ref("reaction")), "Each is [name:] LEFT -> RIGHT @ RATE. The rate is the whole flow."),
    "initial": (_VALUES, "Initial values. What is left out starts at 0."),
    "events": (_list(_ref("event")), "What happens at once, at a time or when a condition turns true."),
    "outputs": (_either(_VALUES, _WORDS), "Extra columns, such as cases: incidence(infection)."),
    "scenarios": (_mapping(_ref("scenario")), "Named sets of other values."),
    "fits": (_mapping(_ref("fit")), "Named estimations of parameters from data."),
    "claims": (_list(_ref("claim")), "Statements about the model, which `epispec check` judges."),
    "infected": (_WORDS, "The infected compartments for R0, in place of those found from the structure."),
    "new_infections": (_WORDS, "The names of the reactions that R0 counts as new infections."),
    "r0_at": ({"enum": ["equilibrium", "initial", None]}, "The disease-free state at which R0 is taken."),
}
_TABLE: Meanings = _ABOUT | {
    "file": (_TEXT, "A CSV file or a spreadsheet, relative to the spec."),
    "dataset": (_TEXT, "A published data set, as `epispec data` lists them."),
    "sheet": (_TEXT, "The sheet of a spreadsheet."),
    "encoding": (_TEXT, "The file's encoding, such as latin-1."),
    "column": (_TEXT, "The column with the values. Without it, the file is a matrix."),
    "row": (_TEXT, "The row with the values."),
    "time": (_TEXT, "The column with the times."),
    "decimal": ({"enum": list(_CHOICES["decimal"])}, "The decimal mark."),
    "dates": ({"enum": list(_CHOICES["dates"])}, "How to read a date such as 01/02/2020."),
    "combine": ({"enum": list(_CHOICES["combine"])}, "Add up the rows of one time or cell."),
    "year": (_TEXT, "The year of the earliest date, where dates have none."),
    "where": (_mapping(_WORDS), "Keep the rows whose column has this value, or one of these."),
    "labels": (_mapping(_WORDS), "For a stratum, the column or columns with its labels."),
    "by": ({"enum": ["position", "label"]}, "How cells are matched with a stratum; by default by label."),
    "default": (_TEXT, "The value of a cell that the file leaves out."),
    "difference": (_WORDS, "Columns of running totals, to be turned into counts."),
    "accumulate": (_WORDS, "Columns of counts, to be turned into running totals."),
    "period": (_TEXT, "The days that an observation of incidence covers."),
    "dated": ({"enum": ["start", "end"]}, "Whether a time is the start or, by default, the end of its period."),
}
_VALUE: Meanings = _TABLE | {
    "unit": (_TEXT, "The unit, as a note."),
    "value": (_ref("value"), "A number, an expression or a table."),
    "steps": (_VALUES, "From each time on, its value."),
    "capacity": (_TEXT, "For an output, a limit that summaries and plots show."),
    "interpolate": ({"enum": ["step", "linear"]}, "Makes the table a series in time."),
    "phases": (_ref("phases"), "A series whose levels cut time into phases, each with a parameter of its own."),
    "quantiles": (_TEXT, "The number of levels into which the series is cut."),
    "smooth": (_TEXT, "The days over which the series is averaged first."),
    "shortest": (_TEXT, "The fewest days in a phase."),
    "from": (_TEXT, "The first day or date to use."),
    "to": (_TEXT, "The last day or date to use."),
}
_SCENARIO: Meanings = _SPEC | {"set": (_VALUES, "New values of parameters or definitions; each may use its old one.")}
_EVENT: Meanings = _ABOUT | {
    "name": (_TEXT, "A name by which a variant can replace or remove the event."),
    "at": (_WORDS, "A time, or a list of times: days, dates or expressions of parameters."),
    "every": (_TEXT, "The days after which each time under at repeats."),
    "when": (_TEXT, "A condition. The event fires each time that it turns true."),
    "at_start": (_FLAG, "Whether it also fires if the condition holds at the start."),
    "do": (_WORDS, "LEFT -> RIGHT @ AMOUNT, or a list of them."),
    "set": (_mapping(_TEXT), "New values of parameters or compartments."),
}
_FIT: Meanings = _VALUE | {
    "scenario": (_TEXT, "The scenario to fit."),
    "holdout": (_TEXT, "Fit up to this time, and report the errors on the rest."),
    "given": (_TEXT, "An earlier fit, whose estimates this one takes as known."),
    "data": (_either(_TEXT, _ref("data")), "The table of observations, or just its path."),
    "observe": (
        _either(_TEXT, {"type": "array", "items": _either(_TEXT, _ref("observation"))}),
        "Each is COLUMN ~ normal(EXPRESSION); or lognormal, poisson, negbin.",
    ),
    "estimate": (
        _mapping({"type": "array", "items": _TEXT, "minItems": 2, "maxItems": 2}),
        "Each unknown parameter with its bounds. Its value in the spec is the start.",
    ),
    "priors": (_mapping(_TEXT), "For MCMC: normal, lognormal, gamma or beta, with two numbers."),
}
_CLAIM: Meanings = _ABOUT | {
    "r0": (_TEXT, "R0, as a formula or a number."),
    "ode": (_TEXT, "dX/dt = expression."),
    "conserved": (_TEXT, "An expression that is constant along every run."),
    "equilibrium": (_mapping(_TEXT), "The value of each compartment in a steady state."),
    "value": (_TEXT, "An equation or an inequality, such as peak(I) = 2170."),
    "erratum": (_TEXT, "Why the statement is a mistake."),
    "unreproduced": (_TEXT, "Why it is thought not to follow, where the cause is unknown."),
    "where": (_TEXT, "The place in the paper."),
    "scenario": (_TEXT, "Judge it in this scenario."),
    "set": (_mapping(_TEXT), "Judge it with these settings."),
    "fit": (_TEXT, "Judge it at the estimates of this fit."),
    "within": (_TEXT, "The tolerance: 3%, 0.01 or 2 days."),
    "stable": (_FLAG, "Whether the equilibrium is stable."),
}


def spec_schema() -> dict[str, Any]:
    located = _one_of("file", "dataset")
    cells = {"type": "object", "additionalProperties": _ref("value"), "not": {"anyOf": located + _one_of(*_FORMS)}}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "epispec spec",
        "description": "A compartmental model, written as reactions.",
        **_fields(KEYS, _SPEC),
        "definitions": {
            "value": _either(_TEXT, {"type": "array", "items": _ref("value")}, _ref("noted"), _ref("table"), cells),
            "noted": _fields((*_FORMS, *_NOTES, "capacity", "phases"), _VALUE, oneOf=_one_of(*_FORMS)),
            "table": _fields((*SOURCE_KEYS, *_NOTES, "interpolate"), _VALUE, oneOf=located),
            "labels": _fields(SOURCE_KEYS, _TABLE, oneOf=located),
            "phases": _fields((*SOURCE_KEYS, *_DEFAULTS), _VALUE, oneOf=located),
            "reaction": _either({"type": "string"}, _mapping(_TEXT) | {"minProperties": 1, "maxProperties": 1}),
            "event": _fields(EVENT_KEYS, _EVENT, oneOf=_one_of("at", "when"), anyOf=_one_of("do", "set")),
            "scenario": _fields(SCENARIO_KEYS, _SCENARIO, type=["object", "null"]),
            "fit": _fields(FIT_KEYS, _FIT, required=["observe", "estimate"]),
            "data": _fields((*SOURCE_KEYS, *PERIOD_KEYS), _TABLE),
            "observation": _fields(("observe", *_SERIES_KEYS), _FIT, required=["observe"]),
            "claim": _fields(CLAIM_KEYS, _CLAIM, oneOf=_one_of(*KINDS)),
        },
    }
