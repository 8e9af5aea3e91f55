"""Finding and downloading the published files that specs name with `dataset`."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...errors import Diagnostic, Diagnostics, InputError, MissingDataError, Place, nearest, refuse
from ..files import cache_folder
from ..sources import Dataset

_TIMEOUT_SECONDS = 30


def locate(dataset: Dataset) -> Path | None:
    """The local copy of a data set, if there is one. A copy with other bytes than the published ones is never used."""
    altered = None
    for path in _copies(dataset):
        if dataset.sha256 is None or _sha256(path) == dataset.sha256.lower():
            return path
        altered = altered or path
    if altered is None:
        return None
    message = f"{altered} is not the published {dataset.name}: its SHA-256 differs"
    hint = f"run `epispec data fetch {dataset.name}`, or name it with `file` to use it as it is"
    raise refuse("E403", message, Place(str(altered)), hint)


def require(dataset: Dataset, named_at: Place | None = None) -> Path:
    if path := locate(dataset):
        return path
    hint = f"run `epispec data fetch {dataset.name}`, or {_by_hand(dataset)}"
    raise MissingDataError(Diagnostic("E402", f"the data set {dataset.name} has not been downloaded", named_at, hint))


def fetch(dataset: Dataset) -> Path:
    """Download a data set into the user's cache, unless a sound copy is already there."""
    import pooch

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("ERROR")
    try:
        path = pooch.retrieve(
            dataset.url,
            known_hash=dataset.sha256 and f"sha256:{dataset.sha256}",
            fname=dataset.name,
            path=cache_folder() / "data",
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS),
        )
    except OSError as error:  # the errors of requests are among these
        message = f"cannot download {dataset.name}: {_reason(error)}"
        raise refuse("E404", message, hint=_by_hand(dataset)) from None
    except ValueError:
        message = f"the file at {dataset.url} is not the published {dataset.name}: its SHA-256 differs"
        hint = "nothing was kept; the publisher may have changed the file, or the network may have replaced it"
        raise refuse("E403", message, hint=hint) from None
    finally:
        logger.setLevel(level)
    return Path(path)


def _copies(dataset: Dataset) -> Iterator[Path]:
    if root := os.environ.get("EPISPEC_DATA"):
        for folder, subfolders, files in os.walk(os.path.expanduser(root)):
            subfolders.sort()
            if dataset.name in files and os.path.isfile(path := Path(folder, dataset.name)):
                yield path
    if os.path.isfile(path := cache_folder() / "data" / dataset.name):
        yield path


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise refuse("E401", f"cannot read {path}: {error.strerror}") from None


def _by_hand(dataset: Dataset) -> str:
    return (
        f"get it from {dataset.url} and put it, as {dataset.name}, "
        f"below the folder that EPISPEC_DATA names or in {cache_folder() / 'data'}"
    )


def _reason(error: OSError) -> str:
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered {response.status_code} {response.reason}"
    return f"{error.strerror}: {error.filename}" if error.filename else "the server cannot be reached"


def inventory(known: Mapping[str, Dataset], wanted: Sequence[str] | None) -> list[dict[str, Any]]:
    """Each data set with its local path, after fetching those `wanted` that are absent; an empty list wants all."""
    faults = Diagnostics()
    for name in wanted or ():
        if name not in known:
            raise refuse("E201", f"unknown data set '{name}'", hint=nearest(name, known, "data sets"))
    for name in () if wanted is None else wanted or known:
        with faults.gathering():
            if not _sound_copy(known[name]):
                fetch(known[name])
    faults.settle()
    return [{**asdict(dataset), "path": _sound_copy(dataset)} for dataset in known.values()]


def _sound_copy(dataset: Dataset) -> str | None:
    with suppress(InputError):
        return str(path) if (path := locate(dataset)) else None
    return None
