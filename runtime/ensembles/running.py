"""Sweeps and stochastic replicates, chunk by chunk, so that memory holds only what is kept."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import Diagnostic, failure, nearest, refuse
from ..limits import LARGEST_DENSE_SYSTEM, MOST_EVENTS
from ..parallel import Progress, completed
from ..problem import Binder, Problem
from ..program import Array, Build, Program
from ..r0 import mixed_states
from ..runs.simulation import check_size, chosen_columns
from ..runs.trajectory import By, strata_list
from ..solvers.backends import is_native
from ..solvers.integrator import Tolerances
from ..timeline import Time, output_times
from .checkpoint import Checkpoint, fingerprint
from .chunks import Chunk, Selection
from .design import Design
from .ensemble import Ensemble
from .step_size import StepSize
from .stochastic import ReplicateTask, too_many_events
from .summaries import R0, read_summary, usual_summaries
from .sweeping import SweepTask

_CHUNK, _MOST_MEMBERS = 2_000_000, 1024  # numbers and members in one chunk
USUAL = "usual"


@dataclass(frozen=True, slots=True)
class Request:
    """What to keep, and where to work. By default series are kept unless there are `summaries` and no `only`."""

    until: Time | None
    every: float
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
        times, asked = output_times(program, self.until, self.every), strata_list(self.summaries)
        columns = chosen_columns(program, None if self.by is None else strata_list(self.by), strata_list(self.only))
        usual = usual_summaries(program, list(columns)) if USUAL in asked else []
        summaries = tuple(read_summary(text, program) for text in [*usual, *asked] if text not in (R0, USUAL))
        columns = columns if (bool(self.only) or not asked if self.series is None else self.series) else {}
        width = sum(math.prod(program.shape(column.strata)) for column in columns.values())
        check_size(max(members * (len(times) * width + len(summaries)), len(times) * program.size))
        return Selection(times, columns, summaries)


def sweep(
    binder: Binder,
    build: Build,
    parameters: Mapping[str, Any] | None,
    design: Design,
    request: Request,
    backend: str | None,
    tolerances: tuple[float | None, float | None],
    checkpoint: str | os.PathLike[str] | None,
) -> Ensemble:
    members, wants_r0 = len(design.values), request.wants_r0
    build, values = _with_inputs(binder, build._replace(reproduction=wants_r0), parameters, design)
    single = binder.bind(build, values)
    Tolerances.of(single.program, single.y0, *tolerances)
    selection, program = request.selection(single.program, members), single.program
    can_batch = (
        program.size <= LARGEST_DENSE_SYSTEM
        and not program.events
        and not any(entry.name in design.names for entry in program.tables if entry.table and entry.table.default == 0)
    )
    batched = binder.compile(build._replace(varying=design.names)) if can_batch else None
    has_lanes = batched is not None and batched.kernel is not None
    work = 0 if not selection.names else members / (15 if batched and not batched.switches_vary else 1)
    native = is_native(backend, batched if batched and has_lanes else program, work, binder.spent)
    job = SweepTask(single, batched, design.names, selection, wants_r0, *tolerances, native)
    size = _chunk_size(len(selection.times) * program.size)
    parts = [slice(first, first + size) for first in range(0, members, size)]
    kept = (
        tuple(selection.columns.items()),
        selection.summaries,
        selection.times,
        tolerances,
        program.rtol,
        program.atol,
    )
    key = (
        fingerprint(program.source, dict(single.values), design.names, design.digest, *kept, wants_r0)
        if checkpoint
        else ""
    )
    # In this process, a result that keeps every state is written in place.
    states = (
        job.empty(members) if selection.columns is program.columns and not (request.executor or checkpoint) else None
    )
    with ExitStack() as stack:
        executor = request.executor or (
            stack.enter_context(ThreadPoolExecutor(os.cpu_count())) if native and len(parts) > 1 else None
        )
        if states is None:
            chunks = _resumed(
                job,
                [design.values[part] for part in parts],
                executor,
                Checkpoint(checkpoint, key) if checkpoint else None,
            )
        else:
            chunks = completed(lambda part: job(design.values[part], states[part]), parts, executor)
        whole = _gathered(chunks, parts, members, request.progress)
    if states is not None:
        whole.series |= {part.name: part.of(states) for part in program.compartments}
    if len(whole.failed) == members:
        raise failure("E605", f"every member of the sweep failed; the first because {whole.failed[0]}")
    return Ensemble(program, design, selection, whole, _warnings(whole, members))


def _with_inputs(
    binder: Binder, build: Build, parameters: Mapping[str, Any] | None, design: Design
) -> tuple[Build, dict[str, Any]]:
    """A series in time that is swept becomes a constant."""
    build, values = binder.resolve(build, parameters)
    program = binder.compile(build.plain)
    for name in design.names:
        if "[" in name:
            hint = "give that cell a parameter of its own, as in {young: gamma_young, ...}, and sweep that"
            raise refuse("E501", f"{name} is one cell of a table, and a sweep varies whole parameters", hint=hint)
        if name not in program.settable:
            raise refuse(
                "E201", f"there is no parameter '{name}' to sweep", hint=nearest(name, program.settable, "parameters")
            )
        if name in (parameters or ()):
            raise refuse("E104", f"'{name}' is both set and swept")
    constants = {name: float(design.values[0, k]) for k, name in enumerate(design.names) if name not in program.inputs}
    build, values = binder.resolve(build, {**values, **constants})
    if stray := [name for name in design.names if name not in binder.compile(build.plain).inputs]:
        raise refuse(
            "E501", f"'{stray[0]}' is a definition, and only parameters are swept", hint="move it to 'parameters'"
        )
    return build, values


def _chunk_size(numbers: int) -> int:
    size = max(1, min(_CHUNK // numbers, _MOST_MEMBERS))
    return size - size % 16 if size > 16 else size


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
    chunks: Iterable[tuple[int, Chunk]], parts: list[slice], members: int, progress: Progress | None
) -> Chunk:
    whole = Chunk()
    for done, (k, chunk) in enumerate(chunks, 1):
        for gathered, own in ((whole.series, chunk.series), (whole.summaries, chunk.summaries)):
            for name, values in own.items():
                if name not in gathered:
                    gathered[name] = np.empty((members, *values.shape[1:]))
                gathered[name][parts[k]] = values
        whole.failed |= {parts[k].start + member: why for member, why in chunk.failed.items()}
        whole.remarks |= {parts[k].start + member: what for member, what in chunk.remarks.items()}
        whole.at_start += [parts[k].start + member for member in chunk.at_start]
        whole.doubtful += [parts[k].start + member for member in chunk.doubtful]
        if progress:
            progress(done / len(parts))
    whole.failed = dict(sorted(whole.failed.items()))
    return whole


def _warnings(whole: Chunk, members: int) -> tuple[Diagnostic, ...]:
    found = []
    for member, why in list(whole.failed.items())[:1]:
        message = f"{len(whole.failed):,} of {members:,} members failed, and have no numbers"
        found.append(Diagnostic("W606", message, hint=f"the first is member {member}: {why}"))
    if whole.doubtful:
        message = (
            f"in {len(whole.doubtful):,} of {members:,} members a compartment goes negative, or returns from below atol"
        )
        found.append(Diagnostic("W607", message, hint=f"run member {min(whole.doubtful)} by itself to see where"))
    if 0 < len(whole.at_start) < members - len(whole.failed):
        found.append(mixed_states(f"{len(whole.at_start):,} members (the first is member {min(whole.at_start)})"))
    if whole.remarks:
        message = f"in {len(whole.remarks):,} of {members:,} members an event does not fire as it may be meant to"
        found.append(Diagnostic("W609", message, hint="in member {}, {}".format(*min(whole.remarks.items()))))
    return tuple(found)


def replicate(problem: Problem, count: int, method: str, step: float | None, seed: int, request: Request) -> Ensemble:
    program = problem.program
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
    parts = [slice(first, min(first + size, count)) for first in range(0, count, size)]
    tasks = [
        (part.stop - part.start, own)
        for part, own in zip(parts, np.random.SeedSequence(seed).spawn(len(parts)), strict=True)
    ]
    job = ReplicateTask(problem, start, selection, method == "exact", step)
    whole = _gathered(completed(job, tasks, request.executor), parts, count, request.progress)
    return Ensemble(program, Design((), np.zeros((count, 0))), selection, whole, warnings)


def _individuals(problem: Problem) -> tuple[Array, tuple[Diagnostic, ...]]:
    start = np.round(problem.y0)
    for part in problem.program.compartments:
        if part.of(problem.y0).any() and not part.of(start).any():
            message = f"{part.name} starts at less than one individual, and a stochastic run counts whole ones"
            raise refuse("E503", message, part.place, "give the model in numbers of people, not in fractions")
    is_whole = np.allclose(start, problem.y0, rtol=1e-12, atol=1e-9)
    return start, () if is_whole else (Diagnostic("W608", "the initial state is rounded to whole individuals"),)
