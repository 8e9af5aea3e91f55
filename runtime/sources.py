"""Where a table is and how to read it, as a spec says."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ..errors import Place

Dates = Literal["day-first", "month-first", "iso-weeks", "epi-weeks", "months", "years", "serial", "none"]


@dataclass(frozen=True, slots=True)
class Numbered(Sequence[str]):
    """The labels of a range such as 1..4, which take no room however many they are."""

    numbers: range

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[str]:
        return map(str, self.numbers)

    def __getitem__(self, place: Any) -> Any:
        return Numbered(self.numbers[place]) if isinstance(place, slice) else str(self.numbers[place])


@dataclass(frozen=True, slots=True)
class Stratum:
    name: str
    labels: Sequence[str]
    column: str | None = None  # the header that the labels were read from, if they came from a file
    source: TableSource | None = None


@dataclass(frozen=True, slots=True)
class Dataset:
    """An entry of specs/datasets.yaml."""

    name: str
    publisher: str
    licence: str
    url: str
    sha256: str | None = None
    note: str = ""


@dataclass(frozen=True, slots=True)
class TableSource:
    """A file or a data set, with the keys that stand beside it in the spec."""

    file: str | None = None  # an absolute path
    dataset: Dataset | None = None
    place: Place | None = None  # where the spec names it

    # How the file is written. Each is found from the file itself, unless that is ambiguous.
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Dates | None = None
    year: int | None = None  # of the earliest date, where dates have none

    # Which part of it is wanted.
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()  # keep the rows whose column has one of these values
    column: str | None = None
    row: str | None = None
    time: tuple[str, ...] = ()
    labels: tuple[tuple[str, tuple[str, ...]], ...] = ()  # for a stratum, the column or columns with its labels

    # What its cells mean.
    missing: tuple[str, ...] = ()  # markers
    zero: tuple[str, ...] = ()
    period: float | Literal["since-last"] | None = None  # that a count covers
    dated: Literal["start", "end"] | None = None  # which of its period's ends a time is
    interpolate: Literal["step", "linear", "amounts"] | None = None
    by_position: bool = False
    default: float | None = None
    combine: Literal["sum", "count"] | None = None
    ignore: tuple[str, ...] = ()  # labels whose rows or columns are dropped
    weights: TableSource | None = None  # the population, by which finer bands are averaged
    difference: tuple[str, ...] = ()  # columns of cumulative counts to turn into counts for each period
    accumulate: tuple[str, ...] = ()  # columns of counts for each period to turn into cumulative counts

    @property
    def is_sparse(self) -> bool:
        """Whether it stays so, as a table over two strata."""
        return self.default == 0 and self.column is not None and self.weights is None
