"""The integrators, compiled once for this machine: as machine code, and as bitcode to inline a model into."""

from __future__ import annotations

import hashlib
import json
import os
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from . import linking

ENTRIES = ("alone", "in_lanes", "stiff")
_LINKED = ("llvm.", "model_", "calloc", "free", "pow")


class BuildError(Exception):
    pass


class Library(NamedTuple):
    code: bytes
    bitcode: dict[str, bytes]  # for each entry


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
def library() -> Library:
    return linking.kept(identity(), _build)


def _build() -> Library:
    """numba runs in a process of its own, since its settings are global and its import is slow."""
    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    settings |= {"NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-m", f"{__package__}.building"]
    try:
        done = subprocess.run(command, env=settings, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    except OSError as error:
        raise BuildError(error) from None
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines()
        raise BuildError(lines[-1] if lines else f"numba ended with code {done.returncode}")
    bitcode = {}
    for entry, (name, source) in json.loads(done.stdout.splitlines()[-1]).items():
        module = linking.parsed(source)
        module.get_function(name).name = entry
        linking.optimise(module, [entry], vectorises=False, level=1)
        bitcode[entry] = module.as_bitcode()
    whole = linking.parsed(*bitcode.values())
    linking.optimise(whole, ENTRIES)
    needed = [function.name for function in whole.functions if function.is_declaration]
    if strays := [name for name in needed if not name.startswith(_LINKED)]:
        raise BuildError(f"this release of numba makes code that needs {strays[0]}")
    return Library(linking.machine_code(whole), bitcode)
