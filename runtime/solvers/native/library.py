"""The integrators, compiled once for this machine: as machine code, and as bitcode to inline a model into."""

from __future__ import annotations

import hashlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple, cast

from ...files import cache_folder
from ...program import LANES
from . import linking


class Entry(NamedTuple):
    integrator: str
    lanes: int = 1
    slides: int = 0


class Compiled(NamedTuple):
    code: bytes
    bitcode: bytes


class BuildError(Exception):
    pass


ENTRIES = {
    "alone": Entry("explicit"),
    "in_lanes": Entry("explicit", lanes=LANES),
    "sliding": Entry("explicit", slides=1),
    "stiff": Entry("implicit"),
}


@cache
def identity() -> tuple[str, ...]:
    """Of the sources, the constants that they take from elsewhere, and numba."""
    solvers = Path(__file__).parent.parent
    sources = [*sorted(solvers.rglob("*.py")), solvers.parent / "limits.py", solvers.parent / "program.py"]
    numba = Path((spec.origin if (spec := find_spec("numba")) else None) or __file__)
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest(), str(numba), str(numba.stat().st_mtime)


def is_built() -> bool:
    return bool(library.cache_info().currsize or linking.stored(identity()))


@cache
def library() -> dict[str, Compiled]:
    if (known := linking.stored(identity())) is not None:
        return cast(dict[str, Compiled], known)
    with _turn():
        return linking.kept(identity(), _build)


@contextmanager
def _turn() -> Iterator[None]:
    """Wait for any other process that is building, where the system has locks. Without one, both build."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context((cache_folder() / "building.lock").open("ab")), fcntl.LOCK_EX)
        yield


def _build() -> dict[str, Compiled]:
    with ThreadPoolExecutor() as pool:
        explicit, implicit = pool.map(_in_a_process, ("explicit", "implicit"))
    return explicit | implicit


def _in_a_process(integrator: str) -> dict[str, Compiled]:
    """numba's settings are global, and its import is slow. It must not optimise, for the model's sizes come later."""
    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    settings |= {"NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-m", f"{__package__}.building", integrator]
    try:
        done = subprocess.run(command, env=settings, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    except OSError as error:
        raise BuildError(error) from None
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines()
        raise BuildError(lines[-1] if lines else f"numba ended with code {done.returncode}")
    entries: dict[str, Compiled] = pickle.loads(bytes.fromhex(done.stdout.splitlines()[-1].decode()))
    return entries
