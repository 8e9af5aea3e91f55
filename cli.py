"""The `epispec` command: its app, and how it ends. The commands are in `commands`."""

from __future__ import annotations

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import typer
from typer import Option

from . import __version__
from .commands import ensembles, fitting, inspecting, listing, running, writing
from .errors import EpispecError, EpispecWarning, refuse

app = typer.Typer(
    help="Compile, analyse, run and fit compartmental epidemic models. Try: epispec r0 seir",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _version(is_asked: bool) -> None:
    if is_asked:
        print(f"epispec {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    pass


_COMMANDS: dict[str, Callable[..., None]] = {
    "check": inspecting.check,
    "r0": inspecting.r0,
    "analyze": inspecting.analyze,
    "show": inspecting.show,
    "table": fitting.table,
    "run": running.run,
    "compare": running.compare,
    "sweep": ensembles.sweep,
    "simulate": ensembles.simulate,
    "fit": fitting.fit,
    "build": writing.build,
    "new": writing.new,
    "diff": inspecting.diff,
    "diagram": writing.diagram,
    "report": writing.report,
    "import": writing.import_spec,
    "export": writing.export,
    "schema": writing.schema,
    "list": listing.list_specs,
    "data": listing.data,
    "explain": listing.explain,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def _show_warning(shown: set[str], message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        print(message if issubclass(category, EpispecWarning) else f"warning: {message}", end="\n\n", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        gc.set_threshold(100_000)  # most of a short command is imports, which make much and discard nothing
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # as after Ctrl-C, drafts are removed
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", EpispecWarning)
            warnings.showwarning = partial(_show_warning, set())
            try:
                app(arguments, prog_name="epispec")
            finally:
                sys.stdout.flush()
    except EpispecError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
    except MemoryError:
        print(refuse("E504", "this needs more memory than there is"), file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        if not isinstance(error, BrokenPipeError):
            print(refuse("E002", f"{error.filename or 'cannot write the output'}: {error.strerror}"), file=sys.stderr)
        sys.exit(141 if isinstance(error, BrokenPipeError) else 2)
