"""Long runs of few distinct values, so that each distinct text is parsed once."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from surveillance.errors import InputError

T = TypeVar("T", covariant=True)
U = TypeVar("U")
Indices = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Coded(Generic[T]):
    """The value at position `i` is `values[codes[i]]`."""

    values: Sequence[T]
    codes: Indices

    def __len__(self) -> int:
        return len(self.codes)

    def at(self, position: int) -> T:
        return self.values[int(self.codes[position])]

    def map(self, change: Callable[[T], U]) -> "Coded[U]":
        return Coded([change(value) for value in self.values], self.codes)

    def where(self, holds: Callable[[T], object]) -> Mask:
        held = np.array([bool(holds(value)) for value in self.values], dtype=bool)
        return held[self.codes] if held.any() else np.zeros(len(self), dtype=bool)

    def take(self, chosen: Mask | Indices) -> "Coded[T]":
        return used(self.values, self.codes[chosen])


def constant(value: U, length: int) -> Coded[U]:
    return Coded([value], np.zeros(length, dtype=np.int8))


def listed(values: Sequence[U]) -> Coded[U]:
    return Coded(values, np.arange(len(values)))


def used(values: Sequence[U], codes: Indices) -> Coded[U]:
    """Only the values that occur."""
    occurs = np.zeros(len(values), dtype=bool)
    occurs[codes] = True
    kept = np.flatnonzero(occurs).tolist()
    return Coded([values[code] for code in kept], _narrow(np.cumsum(occurs) - 1, len(kept))[codes])


def _narrow(codes: ArrayLike, distinct: int) -> Indices:
    """In the smallest type that holds them: over a million rows, memory is most of the time."""
    return np.asarray(codes).astype(np.min_scalar_type(-distinct - 1))


def paired(first: Coded[T], second: Coded[U]) -> Coded[tuple[T, U]]:
    width = len(second.values)
    codes, pairs = pd.factorize(first.codes.astype(np.int64) * width + second.codes)
    return Coded([(first.values[n // width], second.values[n % width]) for n in pairs.tolist()], codes)


def joined(parts: Iterable[Coded[U]]) -> Coded[U]:
    """One after the other, with equal values sharing a code."""
    numbers: dict[U, int] = {}
    renumbered = [
        ([numbers.setdefault(value, len(numbers)) for value in part.values], part.codes) for part in parts
    ]
    if len(renumbered) == 1 and len(numbers) == len(renumbered[0][0]):
        return Coded(list(numbers), renumbered[0][1])
    return Coded(list(numbers), end_to_end([_narrow(new, len(numbers))[codes] for new, codes in renumbered]))


def end_to_end(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def group_numbers(keys: Sequence[Coded[Hashable]]) -> NDArray[np.int64]:
    """A number for each position, equal where all the keys are. Each key's values must be distinct."""
    numbers, size = np.zeros(len(keys[0]), dtype=np.int64), 1
    for key in keys:
        if len(key.values) == 1:
            continue
        if size * len(key.values) >= 2**62:
            numbers, size = pd.factorize(numbers)[0].astype(np.int64), len(numbers)
        numbers *= len(key.values)
        numbers += key.codes
        size *= len(key.values)
    return numbers


@dataclass(frozen=True, eq=False)
class Column:
    """Cells that know where they stood. Gathered from several columns, they have several headings."""

    cells: Coded[str]
    rows: Indices
    headings: Coded[str]
    sheet: str = ""

    @property
    def texts(self) -> Sequence[str]:
        return self.cells.values

    @property
    def heading(self) -> str:
        return self.headings.values[0] if self.headings.values else ""

    def where(self, holds: Callable[[str], object]) -> Mask:
        return self.cells.where(holds)

    def take(self, chosen: Mask | Indices) -> "Column":
        return Column(self.cells.take(chosen), self.rows[chosen], self.headings.take(chosen), self.sheet)

    def reworded(self, change: Callable[[str], str]) -> "Column":
        return Column(self.cells.map(change), self.rows, self.headings, self.sheet)

    def parse(self, read: Callable[[str], U]) -> Coded[U]:
        return self.parse_coded(self.cells, read)

    def parse_with(self, other: Coded[T], read: Callable[[str, T], U]) -> Coded[U]:
        """Read each cell together with what stands beside it, such as a week with its year."""
        return self.parse_coded(paired(self.cells, other), lambda pair: read(*pair))

    def parse_coded(self, coded: Coded[T], read: Callable[[T], U]) -> Coded[U]:
        """A refusal names the first cell that holds the refused value."""
        values = []
        for code, value in enumerate(coded.values):
            try:
                values.append(read(value))
            except InputError as error:
                raise self.locate(error, coded.codes == code) from None
        return Coded(values, coded.codes)

    def locate(self, error: InputError, faulty: Mask) -> InputError:
        first = int(faulty.argmax())
        return error.at(sheet=self.sheet, row=int(self.rows[first]), column=self.headings.at(first))
