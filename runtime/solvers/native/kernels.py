"""Loading a program's kernel, which numba compiles once and keeps in the user's cache, and feeding it."""

from __future__ import annotations

import hashlib
import importlib.util
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ...files import cache_folder, write_text
from ...program import Array, Kernel

_LOCK = threading.Lock()
_LOADED: dict[str, Any] = {}
_NO_LAYOUT = np.zeros(0, np.int64)


@cache
def _runtime_digest() -> bytes:
    """numba notices a change in a kernel's own file, but not in what that inlines."""
    folder = Path(__file__).parent
    inlined = [folder / "runge_kutta.py", folder / "products.py", folder.parent.parent / "limits.py"]
    inlined += [folder.parent / "tableau.py", folder.parent / "discontinuities.py"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in inlined)).digest()


def _path(kernel: Kernel) -> Path:
    return (
        cache_folder()
        / "kernels"
        / f"kernel_{hashlib.sha256(_runtime_digest() + kernel.source.encode()).hexdigest()[:32]}.py"
    )


def is_loaded(kernel: Kernel) -> bool:
    return kernel.source in _LOADED


def is_compiled(kernel: Kernel) -> bool:
    path = _path(kernel)
    return any((path.parent / "__pycache__").glob(f"{path.stem}.solve*.nbc"))


def loaded(kernel: Kernel) -> Any:
    if (module := _LOADED.get(kernel.source)) is None:
        with _LOCK:
            module = _LOADED[kernel.source] = _LOADED.get(kernel.source) or _load(kernel)
    return module


def _load(kernel: Kernel) -> Any:
    path = _path(kernel)
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.is_file() or path.read_bytes() != kernel.source.encode():
            write_text(path, kernel.source)
        return _compiled(path)
    except (OSError, InputError):
        pass
    except Exception:  # numba has no one error for a damaged cache
        for damaged in (path.parent / "__pycache__").glob(f"{path.stem}.*"):
            with suppress(OSError):
                damaged.unlink()
    with tempfile.TemporaryDirectory() as folder:
        write_text(spare := Path(folder, path.name), kernel.source.replace("cache=True, ", ""))
        return _compiled(spare)


def _compiled(path: Path) -> Any:
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec and spec.loader
    module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)  # numba's cache imports it by name
    spec.loader.exec_module(module)
    table, line = np.zeros((0, 2)), np.zeros(0)
    module.solve(table, table, _NO_LAYOUT, table, line, table, np.zeros((0, 0, 0)), _NO_LAYOUT)
    return module


def packed(kernel: Kernel, p: Any) -> tuple[Array, Array]:
    """The constants in one array, and where in it each series and sparse table is: see `compiler.codegen.kernel`."""
    if kernel.is_scalar:
        return np.array([getattr(p, name) for name in kernel.constants], dtype=float), _NO_LAYOUT
    parts = [np.zeros(0), *[np.ravel(attrgetter(name)(p)) for name in kernel.constants]]
    headers: list[int] = []
    indices: list[Array] = []
    for name in kernel.uneven:
        value = getattr(p, name)
        place = [sum(map(len, parts)), 3 * len(kernel.uneven) + sum(map(len, indices))]
        if isinstance(value, tuple):
            headers += [*place, len(value[0])]
            parts += [value[0], value[1].ravel()]
        else:
            matrix = value.tocsr()
            headers += [*place, 0]
            parts.append(matrix.data)
            indices += [matrix.indptr, matrix.indices]
    if kernel.has_products:
        from .products import way

        indices.append(np.array([way()]))
    return np.concatenate(parts, dtype=float), np.concatenate([np.array(headers, np.int64), *indices], dtype=np.int64)
