"""What the compiler hands to the runtime: a generated module, and what is needed to feed it and read its results."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from types import ModuleType
from typing import Any, Literal, NamedTuple, Protocol, cast

import numpy as np

from ..errors import Diagnostic, Place, warn
from .layers import Layers
from .sources import Stratum, TableSource
from .timeline import Calendar, Duration, Time

Array = np.ndarray[Any, np.dtype[Any]]
TINY = 1e-100  # what generated code adds to a denominator that may be empty
TRACE = 1e-40  # of infection: above 0 for a condition, and nothing beside any other number
HUGE = 1e75  # so a value this large comes from a division by nothing
# Kinds of cell, by the floor of their error: see `solvers.tolerances`. The last multiplies, but has the first's floor.
FIXED, BY_PEAK, MULTIPLIES, NOISY = range(4)
FEW = 50  # cells, for which Python is quicker than numpy
LANES = 16  # members that the native back end solves side by side
_REMADE = ("module", "kinds", "cell_table", "owners", "spare", "numbers")  # what a program leaves out of a pickle


class Module(Protocol):
    """A generated module; docs/generated.md describes each function. Those after `outputs` exist where they apply.

    Those that take the modes `m`, and `switch_gaps`, are only in the runtime's modules.
    """

    def parameters(self, **values: Any) -> Any: ...
    def initial(self, p: Any) -> Array: ...
    def rhs(self, t: Any, y: Any, p: Any) -> Array: ...
    def jacobian(self, t: float, y: Array, p: Any) -> Any: ...
    def outputs(
        self, t: Array, y: Array, p: Any, before: Array | None = None, rt: Any = None, **columns: Any
    ) -> dict[str, Any]: ...
    def denominators(self, p: Any) -> list[Any]: ...
    def switch_times(self, p: Any) -> list[Any]: ...
    def switch_levels(self, t: Array, p: Any) -> list[Any]: ...
    def switch_gaps(self, t: Array, p: Any) -> list[Any]: ...
    def jvp(self, t: float, y: Array, p: Any, v: Array) -> Array: ...
    def held_rhs(self, t: Any, y: Any, p: Any, m: list[Any]) -> Array: ...
    def held_conditions(self, t: Array, y: Array, p: Any, m: list[Any]) -> list[Any]: ...
    def gaps(self, t: Array, y: Array, p: Any, m: list[Any]) -> list[Any]: ...
    def gap_shifts(self, t: Array, y: Array, p: Any, m: list[Any]) -> list[Any]: ...
    def gap_slopes(self, t: Array, y: Array, p: Any, m: list[Any], v: Array) -> list[Any]: ...
    def flows(self, t: Array, y: Array, p: Any) -> list[Any]: ...
    def event_times(self, p: Any) -> list[Any]: ...
    def new_infections(self, t: float, y: Array, p: Any, v: Array) -> Array: ...
    def transitions(self, t: float, y: Array, p: Any, v: Array) -> Array: ...
    def without_infection(self, p: Any) -> Array: ...
    def next_generation(self, t: float, y: Array, p: Any) -> tuple[Any, Any]: ...
    def rt(self, t: float, y: Array, p: Any) -> float: ...


@dataclass(frozen=True)
class Block:
    """A compartment's stretch of the state vector. After them all come the totals that are integrated beside them."""

    name: str
    strata: tuple[str, ...]
    shape: tuple[int, ...]
    start: int
    place: Place | None = None  # of its initial value
    is_signed: bool = False  # it follows an equation and no flow, so it need not be an amount
    multiplies: bool = False  # or seeds what does
    group: int | None = None  # the infection or population that it is part of

    def of(self, states: Array) -> Array:
        """Its view of an array whose last axis is the state vector."""
        return (
            states[..., self.cells].reshape(*states.shape[:-1], *self.shape) if self.shape else states[..., self.start]
        )

    @cached_property
    def cells(self) -> slice:
        return slice(self.start, self.start + math.prod(self.shape))


@dataclass(frozen=True, slots=True)
class Input:
    """An argument of the module's `parameters`."""

    name: str
    label: str  # what a message calls it
    identifier: str
    strata: tuple[str, ...]
    place: Place | None
    table: TableSource | None = None
    series: bool = False
    default: float | None = None  # if it is a plain number
    is_derived: bool = False  # from other parameters
    is_sparse: bool = False
    layer: int | None = None  # which of the build's layers gives its value


@dataclass(frozen=True, slots=True)
class Output:
    name: str
    label: str  # its name in the spec, or for a hidden one that of what it is about
    strata: tuple[str, ...]
    is_count: bool  # so that it may be summed over strata
    is_incidence: bool = False
    capacity: str | None = None  # the output that holds its capacity
    hidden: bool = False
    is_rt: bool = False
    surfaces: tuple[int, ...] = ()  # those that may be slid along, and on whose side its value depends


@dataclass(frozen=True, slots=True)
class Column:
    strata: tuple[str, ...]  # the axes that it has
    origin: tuple[str, ...]  # those that it had before any were summed
    output: Output | None = None

    @property
    def is_count(self) -> bool:
        return self.output is None or self.output.is_count

    @property
    def is_shown(self) -> bool:
        return self.output is None or not self.output.hidden

    def within(self, by: Sequence[str]) -> Column:
        """Summed over the strata that are not in `by`, if it may be."""
        kept = tuple(dict.fromkeys(stratum for stratum in self.strata if stratum in by))
        return replace(self, strata=kept, origin=self.strata) if self.is_count else replace(self, origin=self.strata)


@dataclass(frozen=True, slots=True)
class Covariate:
    """A name in an observation's formula that the spec does not declare, and so must be a column of the data."""

    name: str
    key: str  # as a keyword of the module's `outputs`
    place: Place
    hint: str  # should the data lack it
    is_spread: bool = False


@dataclass(frozen=True, slots=True)
class Observed:
    """One line of a fit's `observe`. `mean`, `dispersion` and `trials` name outputs of the fit's program."""

    column: str
    family: str
    mean: str
    dispersion: str | None
    strata: tuple[str, ...]
    source: TableSource
    place: Place
    trials: str | None = None
    covariates: tuple[Covariate, ...] = ()
    declared_trials: str | None = None  # the name, if the trials are one that the spec declares


@dataclass(frozen=True, slots=True)
class Unknown:
    """One number to estimate: a parameter, or a cell of one."""

    name: str
    parameter: str
    cell: tuple[int, ...]
    lower: float
    upper: float
    place: Place
    prior: tuple[str, float, float] | None = None


@dataclass(frozen=True, slots=True)
class FitPlan:
    name: str
    about: str
    scenario: str | None
    observed: tuple[Observed, ...]
    unknowns: tuple[Unknown, ...]
    first: float | None
    last: float | None
    holdout: float | None
    given: str | None
    place: Place
    warnings: tuple[Diagnostic, ...] = ()  # for when it is run


@dataclass(frozen=True, slots=True)
class Infection:
    """The structure behind R0."""

    infected: tuple[str, ...]
    susceptible: tuple[str, ...]
    relevant: tuple[str, ...]  # the uninfected compartments whose disease-free values bear on R0
    at: Literal["equilibrium", "initial"]
    is_at_rest: bool  # without infection, none of those moves
    reads: frozenset[str]  # the parameters whose values it rests on, so that another value needs another program
    contagions: tuple[tuple[str, ...], ...]  # the parts of the infected that each sustain themselves
    populations: tuple[tuple[str, ...], ...]  # for each susceptible compartment, all that its members are or were
    settling: tuple[str, ...]  # what else moves without infection, and does more than collect
    unrestored: tuple[str, ...]  # infection moves them, and nothing says where they were before it
    has_r0: bool  # or else only Rt


@dataclass(frozen=True, slots=True)
class Flow:
    """A reaction, for counting its events. Each change is: by how much, the start and shape of its block of the state,
    and for each axis of that block the flow's axis that it follows (or None) and an offset.
    """

    text: str
    shape: tuple[int, ...]
    changes: tuple[tuple[int, int, tuple[int, ...], tuple[tuple[int | None, int], ...]], ...]


@dataclass(frozen=True, slots=True)
class Trigger:
    """An event: it has this many of the module's `event_times`, or else one of its `conditions`, of this shape."""

    text: str
    times: int
    repeats: bool  # at the next of the module's `event_intervals`
    shape: tuple[int, ...]
    at_start: bool | None
    place: Place
    has_delay: bool  # so the next of the module's `event_delays`
    has_priority: bool  # likewise, of its `event_priorities`
    is_persistent: bool


@dataclass(frozen=True, slots=True)
class Switch:
    shape: tuple[int, ...]  # of a time that has a formula
    is_peak: bool  # the rates are smooth there, and may have a narrow pulse
    spacing: float = 0.0  # of the values of a level's gap at which it may change; 0 for 0 alone


@dataclass(frozen=True, slots=True)
class Surface:
    """A comparison that the solver finds as a root. Each of its cells has a gap and a mode."""

    text: str
    shape: tuple[int, ...]
    start: int
    is_level: bool  # it is a floor
    is_equality: bool
    may_slide: bool
    is_peak: bool  # a rate may have a narrow pulse where it is crossed
    is_read: bool  # by the gap of another
    reads_state: bool  # that changes between events; else it follows from the time

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def of(self, gaps: Array) -> Array:
        """Its view of an array whose last axis is over all gaps."""
        if not self.shape:
            return gaps[..., self.start]
        return gaps[..., self.start : self.start + self.size].reshape(*gaps.shape[:-1], *self.shape)


@dataclass(frozen=True, slots=True)
class Kernel:
    """A program's functions in LLVM's language, and the attributes of its parameters that they read."""

    source: str
    constants: tuple[tuple[str, int], ...]  # each with its number of axes
    uneven: tuple[str, ...]  # series in time and sparse tables, whose sizes are not compiled in
    lanes: int  # the members that `rhs_lanes` takes at once
    is_scalar: bool  # it has no loops, and each constant is one number
    calls_blas: bool


class Build(NamedTuple):
    """One way of compiling a spec."""

    layers: Layers = ()  # a table is its cells in row-major order, and a value that is None will be an argument
    varying: tuple[str, ...] = ()  # parameters that take one value for each member of a batch
    # An outbreak's are those infected now, and each source's infections. A measure's comparisons are found as roots.
    outputs: Literal["own", "with rt", "outbreak", "measure"] = "own"
    fit: str | None = None  # the outputs are this fit's observations
    sensitivities: bool = False  # with their derivatives by the fit's unknowns
    stochastic: bool = False  # with the rate of each reaction
    reproduction: bool = False  # with the functions for R0
    events: bool = True  # R0 and equilibria are those of the model without them
    standalone: bool = False  # for use without epispec, so with nothing that only its solvers need

    @property
    def plain(self) -> Build:
        """The same model, compiled for an ordinary run."""
        return Build(self.layers)


PLAIN = Build()


@dataclass(frozen=True)
class Program:
    """A compiled build of a spec."""

    name: str
    build: Build
    source: str
    about: str
    calendar: Calendar
    until: float | None
    rtol: float
    atol: float | None  # by default it follows the initial values
    strata: Mapping[str, Stratum]
    compartments: tuple[Block, ...]
    size: int
    own_size: int  # without the copies that hold sensitivities
    inputs: Mapping[str, Input]
    settable: Mapping[str, tuple[str, ...]]  # each parameter and definition, with its strata
    definitions: frozenset[str]
    outputs: tuple[Output, ...]
    scenarios: Mapping[str, str]  # name: about
    scenario_sets: Mapping[str, frozenset[str]]  # the names that each sets
    fits: Mapping[str, FitPlan]
    denominators: tuple[tuple[str, Place | None], ...]  # in the order of the module's
    guards_division: bool
    is_arithmetic: bool  # its constants and its start call no function, so numpy has nothing to warn of
    switches: bool  # the rates jump or bend in time
    switches_vary: bool  # at times that differ within a batch
    drifts: bool  # the rates depend on time between switches too
    switch_times: tuple[Switch, ...]  # in the order of the module's
    switch_levels: tuple[Switch, ...]
    surfaces: tuple[Surface, ...]
    has_only_timers: bool  # between events, every gap is a straight line in time
    gap_reads: tuple[range, ...]  # the cells that the gaps depend on
    uses_rt: bool
    kernel: Kernel | None
    kernel_lacks: tuple[str, ...]  # the functions for want of which there is none
    flows: tuple[Flow, ...]
    events: tuple[Trigger, ...]
    slopes: Mapping[str, Sequence[str]]  # for an output, those that are its derivatives by each of a fit's unknowns
    has_sensitivities: bool = False
    infection: Infection | None = None
    warnings: tuple[Diagnostic, ...] = field(default=())

    @cached_property
    def module(self) -> Module:
        module = ModuleType(self.name)
        exec(compile(self.source, f"<generated {self.name}>", "exec"), module.__dict__)
        return cast(Module, module)

    @cached_property
    def tables(self) -> tuple[Input, ...]:
        return tuple(entry for entry in self.inputs.values() if entry.table)

    @cached_property
    def plain_inputs(self) -> frozenset[str]:
        """Those of which the compiler knows nothing that another value would make untrue."""
        return frozenset(name for name, entry in self.inputs.items() if entry.table or entry.default is not None)

    @cached_property
    def gap_count(self) -> int:
        return sum(surface.size for surface in self.surfaces)

    @cached_property
    def groups(self) -> int:
        return len({block.group for block in self.compartments} - {None})

    @cached_property
    def kinds(self) -> Array:
        """That of each cell."""
        kinds = np.where(np.arange(self.size) < self.own_size, BY_PEAK, FIXED)
        for block in self.compartments:
            kinds[block.cells] = MULTIPLIES if block.multiplies else BY_PEAK
        return kinds

    @cached_property
    def cell_table(self) -> Array:
        """For the native back end: the kind of each cell; its group, or -1; then how many the gaps read, and which."""
        groups = np.full(self.size, -1)
        for block in self.compartments:
            groups[block.cells] = -1 if block.group is None else block.group
        reads = [np.arange(cells.start, cells.stop) for cells in self.gap_reads]
        return np.concatenate([self.kinds, groups, [sum(map(len, reads))], *reads], dtype=np.int64)

    @cached_property
    def owners(self) -> Array:
        """The event of each cell of the conditions."""
        cells = [0 if event.times else math.prod(event.shape) for event in self.events]
        return np.repeat(np.arange(len(cells), dtype=np.int64), cells)

    @cached_property
    def spare(self) -> list[Any]:
        """The arrays of `solvers.native.at_once` that no run is using."""
        return []

    @cached_property
    def numbers(self) -> Callable[[Any], tuple[float, ...]] | None:
        """What takes the inputs from the parameters, if each is one number."""
        names = [entry.identifier for entry in self.inputs.values() if not (entry.strata or entry.series)]
        return attrgetter(*names) if len(names) == len(self.inputs) > 1 and not self.build.varying else None

    @cached_property
    def is_uneventful(self) -> bool:
        """Whether it is a few equations without strata or tables, whose rates are smooth throughout."""
        is_small = self.size < FEW and not self.strata and self.kernel is not None and self.kernel.is_scalar
        return is_small and not (self.events or self.surfaces or self.switches)

    def surface_at(self, gap: int) -> Surface:
        return next(surface for surface in self.surfaces if gap < surface.start + surface.size)

    @cached_property
    def columns(self) -> dict[str, Column]:
        """Those of a result that keeps everything."""
        compartments = {part.name: Column(part.strata, part.strata) for part in self.compartments}
        return compartments | {output.name: Column(output.strata, output.strata, output) for output in self.outputs}

    @cached_property
    def width(self) -> int:
        """The numbers in one row of that result."""
        return sum(math.prod(self.shape(column.strata)) for column in self.columns.values())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name not in _REMADE}

    @property
    def end(self) -> float:
        """Of a run, unless another is asked for."""
        return self.until or self.calendar.usual_end

    def times(self, until: Time | None, every: Duration) -> Array:
        """Those of a run's rows."""
        if until is None:
            return self.calendar.rows(self.end, every)
        if self.calendar.unit != "day":
            warn(self.calendar.doubts(until, "until"))
        return self.calendar.rows(until, every)

    def shape(self, strata: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(len(self.strata[name].labels) for name in strata)

    def cell_name(self, name: str, strata: tuple[str, ...], cell: tuple[Any, ...]) -> str:
        labels = [self.strata[stratum].labels[k] for stratum, k in zip(strata, cell, strict=True)]
        quoted = [f"'{label}'" if '"' in label else f'"{label}"' for label in labels]
        return f"{name}[{', '.join(quoted)}]" if labels else name


def axis_names(strata: tuple[str, ...]) -> list[str]:
    """A stratum that is there twice is `age` and `age_2`."""
    return [f"{name}_{strata[: k + 1].count(name)}" if name in strata[:k] else name for k, name in enumerate(strata)]
