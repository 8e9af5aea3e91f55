"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import re
import stat
from pathlib import Path

from ...errors import Place, nearest, refuse

LARGEST_FILE = 500_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = (
    (b"\x1f\x8b", "a gzip archive", "unpack it first"),
    (b"%PDF-", "a PDF document", "copy its table into a CSV file"),
    (b"par1\x15", "a Parquet file", "save it as CSV"),
    (b"<!doctype html", "a web page", "download the raw file, not the page that shows it"),
    (b"<html", "a web page", "download the raw file, not the page that shows it"),
    (b"version https://git-lfs", "a Git LFS pointer", "run `git lfs pull`"),
)
# The Western code pages of Windows, of the old Mac OS and of DOS: a spreadsheet offers to save CSV in each.
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
_LOWER = "àáâãäåæçèéêëíîïñóôõöøúûüßœ"
_UPPER = "ÀÁÂÃÄÅÆÇÈÉÊÍÎÑÓÔÕÖØÚÜŒ"
_ODDITY = re.compile(
    rf"[^\x00-\x7f{_LOWER}{_UPPER}\xa0ºª°–—’]|[a-z][{_UPPER}]|[{_UPPER}][^\x00-\x7f{_LOWER}{_UPPER}]"
    rf"|[A-Z]{{2}}[{_LOWER}][A-Z]|[^\x00-\x7f]{{3}}|[a-z][–—][a-z]"
)


def read_bytes(path: Path, named_at: Place | None) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise refuse("E401", f"cannot read {path}: it is {kind}, not a regular file", named_at)
        if status.st_size > LARGEST_FILE:
            raise refuse("E415", f"{path} is larger than 500 MB", named_at, "keep only the rows and columns you need")
        with path.open("rb") as file:
            return file.read(status.st_size)
    except FileNotFoundError:
        raise refuse("E401", f"cannot read {path}: there is no such file", named_at, _neighbour(path)) from None
    except (OSError, ValueError) as error:
        raise refuse("E401", f"cannot read {path}: {getattr(error, 'strerror', None) or error}", named_at) from None


def _neighbour(path: Path) -> str:
    try:
        return nearest(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        return ""


def decode(content: bytes, file: str, encoding: str | None) -> tuple[str, str | None]:
    """The text of a file, and its encoding if that had to be guessed."""
    name = Path(file).name
    opening = content[:200].lstrip().lower()
    for signature, kind, mend in _OTHER_FORMATS:
        if opening.startswith(signature.lower()):
            raise refuse("E401", f"{name} is {kind}, not a table", Place(file), mend)

    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    guessed = None
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        hint = "the key `encoding` takes a name such as utf-8, cp1252 or cp1251"
        raise refuse("E401", f"cannot read {name}: there is no encoding '{known}'", Place(file), hint) from None
    except ValueError as error:
        if known:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            hint = "the file is damaged; save it again" if marked else "set `encoding` to the file's own"
            raise refuse("E401", f"{name} is not valid {known}", Place(file, line), hint) from None
        guessed = _code_page(content)
        text = content.decode(guessed, errors="replace")

    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        hint = "it is not text, or it is damaged; save it as CSV or xlsx"
        raise refuse("E401", f"{name} holds NUL bytes", Place(file, line), hint)
    # Files that were joined keep a mark at each seam, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a"), guessed


def looks_garbled(text: str) -> bool:
    """Whether `text` is unlike any Western spelling, as it is when decoded with the wrong code page."""
    return _ODDITY.search(text) is not None


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) <= min(len(content), 2000) // 4 or min(even, odd) * 10 > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(content: bytes) -> str:
    start = max(0, match.start() - 2) if (match := re.search(rb"[\x80-\xff]", content)) else 0
    sample = content[start : start + 100_000]
    return min(_CODE_PAGES, key=lambda page: len(_ODDITY.findall(sample.decode(page, errors="replace"))))
