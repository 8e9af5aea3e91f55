"""Sweeps and stochastic replicates, chunk by chunk, so that memory holds only what is kept."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import Diagnostic, failure, refuse, warn
from ..binder import Binder
from ..layers import Layers
from ..limits import LARGEST_DENSE_SYSTEM, MOST_EVENTS
from ..parallel import Progress, completed
from ..problem import Problem
from ..program import LANES, Array, Build, Program
from ..runs.simulation import check_size, chosen_columns
from ..runs.trajectory import By, strata_list
from ..solvers.backends import is_native
from ..solvers.tolerances import Tolerances
from ..thresholds.r0 import mixed_states
from ..timeline import Duration, Time
from .checkpoint import Checkpoint, fingerprint
from .chunks import Chunk, Selection
from .design import Design
from .ensemble import Ensemble
from .groups import Group, groups_of, with_numbers
from .step_size import StepSize
from .stochastic import ReplicateTask, too_many_events
from .summaries import R0, read_summary, usual_summaries
from .sweeping import SweepTask

_CHUNK, _MOST_MEMBERS = 2_000_000, 1024  # numbers and members in one chunk
_SHARED = 16  # chunks in one
_BATCH_GAIN = 15  # members of a numpy batch that cost about as much as one run alone
USUAL = "usual"
_REMARKS = {
    "W609": "an event does not fire as it may be meant to",
    "W610": "an output or a condition reads one side of a threshold that the run slides along",
}


@dataclass(frozen=True, slots=True)
class Request:
    """What to keep, and where to work. By default series are kept unless there are `summaries` and no `only`."""

    until: Time | None
    every: Duration
    by: By | None
    only: By | None
    summaries: By | None
    series: bool | None
    executor: Executor | None
    progress: Progress | None

    @property
    def wants_r0(self) -> bool:
        return R0 in strata_list(self.summaries)

    def selection(self, program: Program, members: int) -> Selection:
        times, asked = program.times(self.until, self.every), strata_list(self.summaries)
        columns = chosen_columns(program, None if self.by is None else strata_list(self.by), strata_list(self.only))
        usual = usual_summaries(program, list(columns)) if USUAL in asked else []
        summaries = tuple(read_summary(text, program) for text in [*usual, *asked] if text not in (R0, USUAL))
        columns = columns if (bool(self.only) or not asked if self.series is None else self.series) else {}
        width = sum(math.prod(program.shape(column.strata)) for column in columns.values())
        check_size(max(members * (len(times) * width + len(summaries)), len(times) * program.size))
        return Selection(times, columns, summaries)


def sweep(
    binder: Binder,
    layers: Layers,
    design: Design,
    request: Request,
    backend: str | None,
    tolerances: tuple[float | None, float | None],
    checkpoint: str | os.PathLike[str] | None,
) -> Ensemble:
    members = len(design.values)
    groups, failed = groups_of(binder, layers, design, Build(reproduction=request.wants_r0))
    program = groups[0].binding.program
    Tolerances.of(program, np.ones(1), *tolerances)  # so that a bad one is refused, and fails no member
    selection = request.selection(program, members)
    own = [_task(binder, group, selection, request.wants_r0, backend, tolerances) for group in groups]
    task, size = own[-1], _chunk_size(len(selection.times) * program.size)
    # In this process, a result that keeps every state is written in place.
    is_whole = selection.columns is program.columns and len(groups[0].members) == members
    states = task.empty(members) if is_whole and not (request.executor or checkpoint) else None
    # If the integrator does all the work, it shares out large chunks among threads better than they could be here.
    is_shared = states is not None and task.has_lanes and not (program.outputs or request.summaries)
    size *= _SHARED if is_shared else 1
    tasks: list[tuple[SweepTask, Array]] = []
    parts: list[Array] = []
    for group, its in zip(groups, own, strict=True):
        values = design.values[group.members][:, list(group.inputs)]
        for first in range(0, len(values), size):
            tasks.append((its, values[first : first + size]))
            parts.append(group.members[first : first + size])
    with ExitStack() as stack:
        executor = request.executor
        if not (executor or is_shared) and task.native and len(parts) > 1:
            executor = stack.enter_context(ThreadPoolExecutor(os.cpu_count()))
        if states is None:
            store = Checkpoint(checkpoint, _key(groups, design, selection, tolerances)) if checkpoint else None
            chunks = _resumed(_solved, tasks, executor, store)
        else:
            chunks = completed(lambda k: task(tasks[k][1], states[k * size :][:size]), range(len(tasks)), executor)
        whole = _gathered(chunks, parts, members, request.progress)
    if states is not None:
        whole.series |= {part.name: part.of(states) for part in program.compartments}
    for array in (*whole.series.values(), *whole.summaries.values()):
        array[list(failed)] = np.nan
    whole.failed = dict(sorted((whole.failed | failed).items()))
    if len(whole.failed) == members:
        raise failure("E605", f"every member of the sweep failed; the first because {whole.failed[0]}")
    bindings = [group.binding for group in groups]
    brought = dict.fromkeys(w for one in bindings for w in (*binder.new_warnings(one.program.warnings), *one.doubts))
    warn(warnings := (*brought, *_warnings(whole, members)))
    return Ensemble(program, with_numbers(design, groups) if design.choices else design, selection, whole, warnings)


def _task(
    binder: Binder,
    group: Group,
    selection: Selection,
    wants_r0: bool,
    backend: str | None,
    tolerances: tuple[float | None, float | None],
) -> SweepTask:
    program, names = group.binding.program, tuple(group.inputs.values())
    is_small = program.size <= LARGEST_DENSE_SYSTEM and not any(program.inputs[name].is_sparse for name in names)
    batched = binder.compile(program.build._replace(varying=names)) if names and is_small else None
    solves = len(group.members) / (_BATCH_GAIN if batched else 1)
    compiled = batched if batched and batched.kernel else program
    native = is_native(backend, compiled, solves if selection.names else 0, binder.spent)
    return SweepTask(program, group.binding.values, batched, names, selection, wants_r0, *tolerances, native)


def _solved(task: tuple[SweepTask, Array]) -> Chunk:
    return task[0](task[1])


def _key(groups: list[Group], design: Design, selection: Selection, tolerances: tuple[float | None, ...]) -> str:
    """Of all that the chunks of a sweep depend on."""
    bindings = [group.binding for group in groups]
    bound = [(one.program.source, one.values, one.program.rtol, one.program.atol) for one in bindings]
    kept = tuple(selection.columns.items()), selection.summaries, selection.times
    return fingerprint(*bound, design.names, design.digest, *kept, tolerances, bindings[0].program.build.reproduction)


def _chunk_size(numbers: int) -> int:
    size = max(1, min(_CHUNK // numbers, _MOST_MEMBERS))
    return size - size % LANES if size > LANES else size


def _resumed(
    job: Callable[[Any], Chunk], tasks: Sequence[Any], executor: Executor | None, checkpoint: Checkpoint | None
) -> Iterator[tuple[int, Chunk]]:
    missing = []
    for k in range(len(tasks)):
        if checkpoint and (chunk := checkpoint.load(k)):
            yield k, chunk
        else:
            missing.append(k)
    for j, chunk in completed(job, [tasks[k] for k in missing], executor):
        if checkpoint:
            checkpoint.save(missing[j], chunk)
        yield missing[j], chunk


def _gathered(
    chunks: Iterable[tuple[int, Chunk]], parts: list[Array], members: int, progress: Progress | None
) -> Chunk:
    whole = Chunk()
    for done, (k, chunk) in enumerate(chunks, 1):
        numbers = parts[k].tolist()
        for gathered, arrays in ((whole.series, chunk.series), (whole.summaries, chunk.summaries)):
            for name, values in arrays.items():
                if name not in gathered:
                    gathered[name] = np.empty((members, *values.shape[1:]))
                gathered[name][parts[k]] = values
        whole.failed |= {numbers[member]: why for member, why in chunk.failed.items()}
        whole.remarks |= {numbers[member]: what for member, what in chunk.remarks.items()}
        whole.not_finite |= {numbers[member]: name for member, name in chunk.not_finite.items()}
        whole.at_start += [numbers[member] for member in chunk.at_start]
        whole.doubtful += [numbers[member] for member in chunk.doubtful]
        if progress:
            progress(done / len(parts))
    return whole


def _warnings(whole: Chunk, members: int) -> tuple[Diagnostic, ...]:
    warnings = []
    for member, why in list(whole.failed.items())[:1]:
        message = f"{len(whole.failed):,} of {members:,} members failed, and have no numbers"
        warnings.append(Diagnostic("W606", message, hint=f"the first is member {member}: {why}"))
    for member, name in sorted(whole.not_finite.items())[:1]:
        message = (
            f"in {len(whole.not_finite):,} of {members:,} members an output is infinite or undefined at some times"
        )
        hint = f"the first is {name}, in member {member}; means and quantiles leave such values out"
        warnings.append(Diagnostic("W603", message, hint=hint))
    if whole.doubtful:
        what = "a compartment goes negative, or grows back from next to nothing"
        message = f"in {len(whole.doubtful):,} of {members:,} members {what}"
        warnings.append(Diagnostic("W607", message, hint=f"run member {min(whole.doubtful)} by itself to see where"))
    if 0 < len(whole.at_start) < members - len(whole.failed):
        warnings.append(mixed_states(f"{len(whole.at_start):,} members (the first is member {min(whole.at_start)})"))
    for code, what in _REMARKS.items():
        if remarks := {k: text.partition(" ")[2] for k, text in whole.remarks.items() if text.startswith(code)}:
            hint = "in member {}, {}".format(*min(remarks.items()))
            warnings.append(Diagnostic(code, f"in {len(remarks):,} of {members:,} members {what}", hint=hint))
    return tuple(warnings)


def replicate(
    binder: Binder, layers: Layers, count: int, method: str, leap: Duration | None, seed: int, request: Request
) -> Ensemble:
    problem = binder.bind(layers, Build(stochastic=True))
    program = problem.program
    step = None if leap is None else program.calendar.span(leap, "step")
    if method not in ("exact", "tau"):
        raise refuse("E501", f"there is no method '{method}'", hint="write exact or tau")
    if count < 1 or seed < 0 or (step is not None and not 0 < step < math.inf) or request.wants_r0:
        raise refuse(
            "E501", "replicates must be at least 1, the step above 0 and the seed not negative; r0 is not random"
        )
    start, warnings = _individuals(problem)
    selection = request.selection(program, count)
    if method == "exact" or step is None:
        foreseen = StepSize(problem, float(selection.times[-1]))
        if method == "exact" and foreseen.events() > 2 * MOST_EVENTS:
            raise too_many_events()
        step = step or (math.inf if method == "exact" and not program.drifts else foreseen.step())
    channels = sum(math.prod(flow.shape) for flow in program.flows)
    size = _chunk_size(max(len(selection.times) * program.size, 4 * channels))
    parts = [np.arange(first, min(first + size, count)) for first in range(0, count, size)]
    tasks = list(zip(map(len, parts), np.random.SeedSequence(seed).spawn(len(parts)), strict=True))
    job = ReplicateTask(problem, start, selection, method == "exact", step)
    whole = _gathered(completed(job, tasks, request.executor), parts, count, request.progress)
    warn(warnings := problem.warnings + warnings)
    return Ensemble(program, Design((), np.zeros((count, 0))), selection, whole, warnings)


def _individuals(problem: Problem) -> tuple[Array, tuple[Diagnostic, ...]]:
    start = np.round(problem.y0)
    for part in problem.program.compartments:
        if part.of(problem.y0).any() and not part.of(start).any():
            message = f"{part.name} starts at less than one individual, and a stochastic run counts whole ones"
            raise refuse("E503", message, part.place, "give the model in numbers of people, not in fractions")
    is_whole = np.allclose(start, problem.y0, rtol=1e-12, atol=1e-9)
    return start, () if is_whole else (Diagnostic("W608", "the initial state is rounded to whole individuals"),)
