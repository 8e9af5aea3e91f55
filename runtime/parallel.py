"""Independent tasks, in this process or on any `concurrent.futures` executor."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

from ..errors import missing_extra, refuse

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[float], None]  # told the share of the work that is done
_IN_FLIGHT = 128  # so that finished results do not pile up


def completed(
    function: Callable[[Task], Result], tasks: Sequence[Task], executor: Executor | None
) -> Iterator[tuple[int, Result]]:
    """Each task's position and result, as they finish."""
    waiting = enumerate(tasks)
    if executor is None:
        yield from ((k, function(task)) for k, task in waiting)
        return
    running: dict[Future[Result], int] = {}
    try:
        while True:
            running |= {executor.submit(function, task): k for k, task in islice(waiting, _IN_FLIGHT - len(running))}
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()


def mapped(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    executor: Executor | None,
    progress: Progress | None = None,
) -> list[Result]:
    results = {}
    for k, result in completed(function, tasks, executor):
        results[k] = result
        if progress:
            progress(len(results) / len(tasks))
    return [results[k] for k in range(len(tasks))]


def stage(progress: Progress | None, k: int, count: int) -> Progress | None:
    """The progress of one of several equal stages, as that of the whole."""
    return (lambda share: progress((k + share) / count)) if progress else None


@contextmanager
def executor_for(scheduler: str | None, workers: int | None) -> Iterator[Executor | None]:
    """That of a Dask scheduler, or a pool of local processes, or none."""
    if workers is not None and (workers < 1 or scheduler):
        raise refuse("E501", "--workers is a number of local processes, at least 1, and does not go with --scheduler")
    if scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("cluster", "--scheduler") from None
        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            raise refuse(
                "E505", f"no Dask scheduler answers at {scheduler}", hint="start one with: dask scheduler"
            ) from None
        with client:
            yield client.get_executor(pure=False)
    elif workers and workers > 1:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
            yield pool
    else:
        yield None
