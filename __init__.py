"""A compiler for compartmental epidemic models. Start with `epispec.load`; docs/api.md has the rest."""

from typing import TYPE_CHECKING, Any

from .errors import ComputationError, EpispecError, EpispecWarning, InputError

if TYPE_CHECKING:
    from .api import Model, build, check, import_spec, load, loads, report

__version__ = "0.1.0"
__all__ = [
    "ComputationError",
    "EpispecError",
    "EpispecWarning",
    "InputError",
    "Model",
    "build",
    "check",
    "import_spec",
    "load",
    "loads",
    "report",
]


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that `epispec --help` does not wait for numpy."""
    if name not in __all__:
        raise AttributeError(f"module 'epispec' has no attribute '{name}'")
    from . import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
