"""Machine code from LLVM's language, through llvmlite, and its place in the user's cache."""

from __future__ import annotations

import ctypes
import hashlib
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import llvmlite
from llvmlite import binding

from ...files import cached, keep

_Made = TypeVar("_Made")
Entry = Callable[[tuple[Any, ...]], None]
_LONG = ("velocity", "extrapolate")  # functions that are too long to be copied into each of their callers
_ENTRY = ctypes.CFUNCTYPE(None, ctypes.py_object)  # a call lets other threads run


@cache
def _processor() -> tuple[str, str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):  # on some systems LLVM cannot tell
        features = binding.get_host_cpu_features().flatten()
    if "+avx2" in features:  # Intel's microcode makes these several times slower than LLVM takes them to be
        features += ",+prefer-no-gather,+prefer-no-scatter"
    if "+avx512f" in features:  # as wide as the kernels' vectors, which would else wait for two stores each
        features += ",-prefer-256-bit"
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def _machine(effort: int) -> Any:
    triple, name, features = _processor()
    return binding.Target.from_triple(triple).create_target_machine(name, features, opt=effort, jit=True)


def parsed(*sources: str | bytes) -> Any:
    """One module from some in text or bitcode."""
    context = binding.create_context()
    first, *others = (
        binding.parse_assembly(source, context) if isinstance(source, str) else binding.parse_bitcode(source, context)
        for source in sources
    )
    for module in (first, *others):
        module.triple, module.data_layout = _processor()[0], _layout()
    for module in others:
        first.link_in(module)
    return first


@cache
def _layout() -> str:
    return str(_machine(0).target_data)


def optimise(module: Any, kept: Collection[str] | None, vectorises: bool = True, level: int = 3) -> None:
    """If some functions are `kept`, the others are inlined into them, so that sizes and lanes become constants."""
    for function in module.functions if kept else ():
        if not function.is_declaration and function.name not in (kept or ()):
            function.linkage = "internal"
            is_long = any(name in function.name for name in _LONG)
            function.add_function_attribute("noinline" if is_long else "alwaysinline")
    for variable in module.global_variables if kept else ():
        if not variable.is_declaration:
            variable.linkage = "internal"
    options = binding.create_pipeline_tuning_options(speed_level=level)
    options.loop_vectorization = options.slp_vectorization = vectorises
    options.loop_unrolling = level > 1
    builder = binding.create_pass_builder(_machine(3), options)
    builder.getModulePassManager().run(module, builder)


def machine_code(module: Any, effort: int = 3) -> bytes:
    return bytes(_machine(effort).emit_object(module))


def linked(objects: list[bytes], names: Collection[str]) -> tuple[Any, dict[str, Entry]]:
    """These functions, which live as long as the engine that comes with them."""
    engine = binding.create_mcjit_compiler(parsed(""), _machine(0))
    for code in objects:
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine, {name: _ENTRY(engine.get_function_address(name)) for name in names}


@cache
def link_blas() -> None:
    from scipy.linalg import cython_blas

    capsule = cast(Any, cython_blas).__pyx_capi__["dgemm"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    binding.add_symbol("epispec_dgemm", pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name(capsule)))


def _key(inputs: object) -> bytes:
    return hashlib.sha256(ascii((inputs, _processor(), llvmlite.__version__, sys.version)).encode()).digest()


def stored(inputs: object) -> Any:
    """What was made from these inputs for this processor, if it is in the cache and whole."""
    return cached("kernels", _key(inputs))


def kept(inputs: object, make: Callable[[], _Made]) -> _Made:
    if (made := stored(inputs)) is None:
        keep("kernels", _key(inputs), made := make())
    return cast(_Made, made)
