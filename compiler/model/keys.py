"""A record for each key of a spec, grouped by where it may stand. The checker and the JSON Schema both read them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

from ...runtime.sources import Dates
from ..syntax.document import Node, as_choice

Shape = Literal[
    "text",  # one word, number or formula
    "note",  # text, or nothing
    "flag",  # true or false
    "words",  # a list of texts, or one
    "texts",  # names, each with a text
    "columns",  # names, each with words
    "value",  # a formula, a table, or a mapping that describes one
    "values",  # names, each with a value
    # The rest are the shapes of one key each.
    "strata",
    "reactions",
    "events",
    "outputs",
    "scenarios",
    "fits",
    "claims",
    "phases",
    "source",
    "data",
    "observations",
    "bounds",
]


@dataclass(frozen=True, slots=True)
class Key:
    name: str
    purpose: str  # what an editor shows
    shape: Shape = "text"
    choices: tuple[str, ...] = ()  # the only texts that it takes
    default: float | None = None  # for a number that may be left out
    is_inherited: bool = True  # whether `extends` hands it down
    is_prose: bool = False  # it holds no formula, however long it is

    def choice(self, node: Node) -> str:
        return as_choice(node, f"'{self.name}'", self.choices)

    def flag(self, node: Node) -> bool:
        return as_choice(node, f"'{self.name}'", ("true", "false")) == "true"


Keys = dict[str, Key]


def _keys(*keys: Key) -> Keys:
    return {key.name: key for key in keys}


_ABOUT = Key("about", "A description.", "note", is_prose=True)
_START = Key("start", "The date of t = 0, as 2020-03-01; in a model in years, also a year.", "note")
_UNTIL = Key("until", "The end of a run, as a time or a date; by default 365 days, 52 weeks or 10 years.", "note")
_FROM = Key("from", "The first time or date to use.")
_TO = Key("to", "The last time or date to use.")

# The top of a spec. A field is inherited or replaced whole; a section is merged name by name.
FIELDS = _keys(
    Key("model", "The name of the model and of its module; by default the file's stem.", "note", is_inherited=False),
    Key("fits", "Named estimations of parameters from data.", "fits", is_inherited=False),
    Key("claims", "Statements about the model, which `epispec check` judges.", "claims", is_inherited=False),
    _ABOUT,
    Key("source", "A citation.", "note", is_prose=True),
    Key("time_unit", "The unit of t and of every rate; by default a day.", "note", choices=("day", "week", "year")),
    _START,
    _UNTIL,
    Key("rtol", "The solver's relative tolerance; by default 1e-6.", "note"),
    Key("atol", "The solver's absolute tolerance; by default rtol, and less for a model in fractions.", "note"),
    Key("infected", "The infected compartments for R0, in place of those found from the structure.", "words"),
    Key("new_infections", "The names of the reactions that R0 counts as new infections.", "words"),
    Key("r0_at", "The disease-free state at which R0 is taken.", "note", choices=("equilibrium", "initial")),
)
SECTIONS = _keys(
    Key("strata", "For each stratum its labels: a list, 1..4, or a file.", "strata"),
    Key("compartments", "Names, each perhaps with strata: S, I[age].", "words"),
    Key("parameters", "Constants, expressions of other parameters, tables, and series in time.", "values"),
    Key("define", "Named expressions, which may also use the compartments and t.", "values"),
    Key("reactions", "Each is [name:] LEFT -> RIGHT @ RATE. The rate is the whole flow.", "reactions"),
    Key("initial", "Initial values. What is left out starts at 0.", "values"),
    Key("events", "What happens at once, at a time or when a condition turns true.", "events"),
    Key("outputs", "Extra columns, such as cases: incidence(infection).", "outputs"),
    Key("scenarios", "Named sets of other values.", "scenarios"),
)
_INHERITANCE = _keys(
    Key("extends", "A bundled name or a path. All but its model, fits and claims is inherited.", is_inherited=False),
    Key("remove", "Inherited names to drop.", "words", is_inherited=False),
)
SPEC = FIELDS | SECTIONS | _INHERITANCE

# A table outside the spec.
LOCATIONS = _keys(
    Key("file", "A CSV file or a spreadsheet, relative to the spec.", is_prose=True),
    Key("dataset", "A published data set, as `epispec data` lists them."),
)
_TIME = Key("time", "The column with the times, or those with their year, month, week and day.", "words")
_DATES = Key("dates", "What the times are, where their spelling does not show it.", choices=get_args(Dates))
_COMBINE = Key("combine", "Add up the rows of one time or cell, or count them.", choices=("sum", "count"))
_YEAR = Key("year", "The year of the earliest date, where dates have none.")
_WHERE = Key("where", "Keep the rows whose column has this value, or one of these.", "columns", is_prose=True)
TOTALS = _keys(
    Key("difference", "Columns of running totals, to be turned into counts.", "words"),
    Key("accumulate", "Columns of counts, to be turned into running totals.", "words"),
)
# Each of these is handed as it is written to the field of `TableSource` that has its name.
LAYOUT = _keys(
    Key("sheet", "The sheet of a spreadsheet."),
    Key("encoding", "The file's encoding, such as latin-1."),
    Key("column", "The column with the values. Without it, the file is a matrix."),
    Key("row", "The row with the values."),
    Key("decimal", "The decimal mark.", choices=(".", ",")),
    _DATES,
    _COMBINE,
)
MARKERS = _keys(
    Key("missing", "What the file writes for a value that is missing, such as X.", "words", is_prose=True),
    Key("zero", "What the file writes for zero, such as a dash.", "words", is_prose=True),
    Key("ignore", "Labels whose rows or columns are dropped, such as unknown.", "words", is_prose=True),
)
_CELLS = _keys(
    _TIME,
    _YEAR,
    _WHERE,
    Key("labels", "For a stratum, the column or columns with its labels.", "columns"),
    Key("by", "How cells are matched with a stratum; by default by label.", choices=("position", "label")),
    Key("default", "The value of a cell that the file leaves out."),
)
SOURCE = LOCATIONS | LAYOUT | _CELLS | TOTALS | MARKERS
_PERIOD = _keys(
    Key("period", "The time that a count covers, or since-last."),
    Key("dated", "Whether a time is the start or, by default, the end of its period.", choices=("start", "end")),
)

# The value of a parameter, a definition or an output, where it is a mapping.
NOTES = _keys(_ABOUT, Key("unit", "The unit, as a note.", is_prose=True))
FORMS = _keys(
    Key("value", "A number, an expression or a table.", "value"),
    Key("steps", "From each time on, its value.", "values"),
)
VALUE = FORMS | NOTES
OUTPUT = VALUE | _keys(Key("capacity", "For an output, a limit that summaries and plots show."))
_WEIGHTS = Key("weights", "The population, by which finer age bands are averaged.", "source")
_INTERPOLATE = Key("interpolate", "Makes the table a series in time.", choices=("step", "linear", "amounts"))
TABLE = SOURCE | NOTES | _PERIOD | _keys(_INTERPOLATE, _WEIGHTS)
PHASED = _keys(
    Key("phases", "A series whose levels cut time into phases, each with a parameter of its own.", "phases"),
    FORMS["value"],
    *NOTES.values(),
)
CUTTING = _keys(
    Key("quantiles", "The number of levels into which the series is cut.", default=3),
    Key("smooth", "The time over which the series is averaged first.", default=0),
    Key("shortest", "The least length of a phase.", default=0),
    _FROM,
    _TO,
)
PHASES = SOURCE | CUTTING

SCENARIO = _keys(
    _ABOUT,
    Key("set", "New values of parameters or definitions; each may use its old one.", "values"),
    _START,
    _UNTIL,
)

EVENT = _keys(
    Key("name", "A name by which a variant can replace or remove the event."),
    _ABOUT,
    Key("at", "A time, or a list of times: numbers, dates or expressions of parameters.", "words"),
    Key("every", "The interval after which each time under at repeats."),
    Key("when", "A condition. The event fires each time that it turns true."),
    Key("at_start", "Whether it also fires if the condition holds at the start.", "flag"),
    Key("after", "The time from the trigger to the action. It is evaluated at the trigger."),
    Key("persistent", "If false, a waiting action is called off when its condition turns false.", "flag"),
    Key("priority", "Among the actions that are due at one instant, the highest goes first."),
    Key("do", "LEFT -> RIGHT @ AMOUNT, or a list of them.", "words"),
    Key("set", "New values of parameters or compartments.", "texts"),
)

DATA = SOURCE | _PERIOD
# The keys of `data` that may stand beside it too.
BESIDE_DATA = _PERIOD | _keys(_TIME, _WHERE, _COMBINE, _DATES, _YEAR) | TOTALS | MARKERS
_SERIES = _keys(Key("data", "The table of observations, or just its path.", "data")) | BESIDE_DATA
_OBSERVE = Key(
    "observe",
    "Each is COLUMN ~ normal(EXPRESSION); or lognormal, poisson, negbin, binomial, betabinomial.",
    "observations",
)
OBSERVATION = _keys(_OBSERVE) | _SERIES
FIT = _keys(
    _ABOUT,
    Key("scenario", "The scenario to fit."),
    _FROM,
    _TO,
    Key("holdout", "Fit up to this time, and report the errors on the rest."),
    Key("given", "An earlier fit, whose estimates this one takes as known."),
    _OBSERVE,
    Key("estimate", "Each unknown parameter with its bounds. Its value in the spec is the start.", "bounds"),
    Key("priors", "For MCMC: normal, lognormal, gamma or beta, with two numbers.", "texts"),
    *_SERIES.values(),
)

STATEMENTS = _keys(
    Key("r0", "R0, as a formula or a number."),
    Key("ode", "dX/dt = expression."),
    Key("conserved", "An expression that is constant along every run."),
    Key("equilibrium", "The value of each compartment in a steady state.", "texts"),
    Key("value", "An equation or an inequality, such as peak(I) = 2170."),
)
MARKS = _keys(
    Key("erratum", "Why the statement is a mistake.", is_prose=True),
    Key("unreproduced", "Why it is thought not to follow, where the cause is unknown.", is_prose=True),
)
CLAIM = _keys(
    *STATEMENTS.values(),
    *MARKS.values(),
    Key("where", "The place in the paper.", is_prose=True),
    _ABOUT,
    Key("scenario", "Judge it in this scenario."),
    Key("set", "Judge it with these settings.", "texts"),
    Key("fit", "Judge it at the estimates of this fit."),
    Key("within", "The tolerance: 3%, 0.01 or 2 days."),
    Key("stable", "Whether the equilibrium is stable.", "flag"),
    Key("type", "The R0 claimed is the type number of these compartments.", "words"),
    Key("infected", "The R0 claimed is that of the strain in these compartments.", "words"),
    Key("period", "The R0 claimed is the periodic one, over this period."),
)

# The keys below the top of a spec that hold no formula.
PROSE = frozenset(
    key.name for keys in (OUTPUT, TABLE, PHASES, EVENT, FIT, DATA, CLAIM) for key in keys.values() if key.is_prose
)
