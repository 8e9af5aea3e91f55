"""Compiles one integrator, and writes each of its entries as bitcode and as machine code. It is run as a program."""

from __future__ import annotations

import pickle
import sys

from llvmlite import binding
from numba import cfunc, types

from . import linking
from .bdf import implicit
from .job import opened, sizes
from .library import ENTRIES, Compiled
from .machine import LINKED, OPTIONS, REALS, Pointer, calloc, free, nowhere
from .runge_kutta import explicit
from .sliding import sliding_room

_ALLOWED = ("llvm.", "model_", "calloc", "free", "pow")
_ENTRY = """
declare ptr @integrator(ptr, i64, i64)
define void @{name}(ptr %arrays) {{
  call ptr @integrator(ptr %arrays, i64 {lanes}, i64 {slides})
  ret void
}}
"""


def _explicit(arrays: Pointer, lanes: int, slides: int) -> None:
    room = sliding_room(opened(arrays, slides != 0, nowhere()), sizes()) if slides else 0
    mixing = calloc(room, 8) if slides else nowhere()
    explicit(opened(arrays, slides != 0, mixing), lanes)
    if slides:
        free(mixing)


def _implicit(arrays: Pointer, lanes: int, slides: int) -> None:
    implicit(opened(arrays, slides != 0, nowhere()))


def compiled(integrator: str) -> dict[str, Compiled]:
    for function in LINKED:
        binding.add_symbol(function.symbol, 1)  # numba links what it compiles, though nothing is called here
    signature = types.void(types.CPointer(types.CPointer(REALS)), types.int64, types.int64)
    made = cfunc(signature, **OPTIONS)({"explicit": _explicit, "implicit": _implicit}[integrator])
    general = linking.parsed(made.inspect_llvm())
    general.get_function(made.native_name).name = "integrator"
    linking.optimise(general, ["integrator"], vectorises=False, level=1)
    needed = [function.name for function in general.functions if function.is_declaration]
    if strays := [name for name in needed if not name.startswith(_ALLOWED)]:
        sys.exit(f"this release of numba makes code that needs {strays[0]}")
    entries = {}
    for name, entry in ENTRIES.items():
        if entry.integrator == integrator:
            module = linking.parsed(
                general.as_bitcode(), _ENTRY.format(name=name, lanes=entry.lanes, slides=entry.slides)
            )
            linking.optimise(module, [name], vectorises=False, level=1)
            bitcode = module.as_bitcode()
            linking.optimise(module, [name], vectorises=not entry.slides, level=2)
            entries[name] = Compiled(linking.machine_code(module, effort=2), bitcode)
    return entries


if __name__ == "__main__":
    print(pickle.dumps(compiled(sys.argv[1])).hex())
