"""Files that are written whole or not at all, and the user's cache."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from epispec.runtime.errors import refuse


def cache_folder() -> Path:
    if folder := os.environ.get("EPISPEC_CACHE"):
        return Path(folder)
    from platformdirs import user_cache_path

    return user_cache_path("epispec")


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft to write to, which takes the place of `path` only if the block completes."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file() and not target.is_dir():
            yield target  # a pipe or a device cannot be replaced
            return
        target = target.resolve()
        draft = target.with_name(f".{os.urandom(6).hex()}{target.suffix}")
        try:
            yield draft
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise refuse("E002", f"cannot write {path}: {error.strerror or error}") from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with writing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
