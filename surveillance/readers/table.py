"""A sheet's rows under one header, without its titles, blank rows, repeated headers and notes."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from surveillance.errors import InputError
from surveillance.readers.columns import Coded, Column, Indices, Mask, constant, used
from surveillance.readers.dates import is_period
from surveillance.readers.numbers import is_number
from surveillance.readers.sheet import Sheet, fold, no_rows

_NOTE = re.compile(r"[#*©※†]|(sources?|notes?|footnotes?|quelle|stand)\b|注|出典|資料|资料|来源|備考", re.I)


@dataclass(frozen=True, eq=False)
class Table:
    sheet: Sheet
    header: int
    body: Indices
    """Its rows of data, as indices into the sheet."""
    headings: Sequence[str]
    taken: set[int] = field(default_factory=set)
    """The columns that have been asked for; shared with the tables cut from this one."""

    def __len__(self) -> int:
        return len(self.body)

    def __getitem__(self, pattern: str) -> Column:
        """The first column whose folded heading the pattern matches."""
        if (column := self.get(pattern)) is None:
            raise InputError(f'A column like "{pattern}" is absent.', "Download the file again, whole.").at(
                sheet=self.sheet.name, row=self.header + self.sheet.first_row
            )
        return column

    def get(self, pattern: str) -> Column | None:
        found = self.find(pattern)
        return self.column(found[0]) if found else None

    def find(self, pattern: str) -> list[int]:
        return [number for number, text in enumerate(self.headings) if re.fullmatch(pattern, fold(text))]

    def column(self, number: int) -> Column:
        self.taken.add(number)
        cells = used(self.sheet.texts, self.sheet.codes[number][self.body])
        heading = self.headings[number] or f"column {number + 1}"
        return Column(cells, self.body + self.sheet.first_row, constant(heading, len(self)), self.sheet.name)

    def where(self, number: int, holds: Callable[[str], object]) -> Mask:
        """A look at a column, which does not count as using it."""
        return used(self.sheet.texts, self.sheet.codes[number][self.body]).where(holds)

    def only(self, chosen: Mask | Indices) -> "Table":
        return replace(self, body=self.body[chosen])

    def across(self, numbers: Sequence[int]) -> tuple["Table", Column, Column]:
        """Several columns as one: the table with each row once for each, their headings, and their cells."""
        self.taken.update(numbers)
        long = replace(self, body=np.repeat(self.body, len(numbers)))
        headings = Coded([self.headings[n] for n in numbers], np.tile(np.arange(len(numbers)), len(self)))
        cells = used(self.sheet.texts, self.sheet.codes[np.ix_(list(numbers), self.body)].T.ravel())
        header_row = np.full(len(long), self.header + self.sheet.first_row)
        return (
            long,
            Column(headings, header_row, headings, self.sheet.name),
            Column(cells, long.body + self.sheet.first_row, headings, self.sheet.name),
        )

    @property
    def titles(self) -> str:
        return self.sheet.text_of(index for index in self.sheet.top if index < self.header)

    @property
    def unused(self) -> list[int]:
        """Columns that hold something and were not asked for."""
        others = (number for number in range(len(self.headings)) if number not in self.taken)
        return [number for number in others if self.sheet.codes[number][self.body].any()]

    def skip(self, patterns: Iterable[str]) -> None:
        """Columns that are understood and not needed."""
        self.taken.update(number for pattern in patterns for number in self.find(pattern))


def table_at(sheet: Sheet, header: int, end: int | None = None) -> Table:
    """The rows from under `header` to before `end`."""
    rows = sheet.filled[(sheet.filled > header) & (sheet.filled < (end or sheet.codes.shape[1]))]
    _refuse_cut(sheet, header, rows)
    rows = _without_repeats(sheet, header, rows)
    last = len(rows)
    while last and _is_note(sheet.row(rows[last - 1]), sheet.row(header)):
        last -= 1
    return Table(sheet, header, rows[:last], sheet.row(header))


def check_rows(table: Table) -> None:
    """Refuse a table without rows, or with cells that no heading stands over."""
    if not len(table):
        raise no_rows().at(sheet=table.sheet.name)
    widths = table.sheet.widths
    if widths is None:
        return
    last_heading = max(number for number, text in enumerate(table.headings) if text)
    beyond = table.sheet.codes[last_heading + 1 :, table.body].any(axis=0)
    beyond |= widths[table.body] > max(widths[table.header], widths[table.body].min())
    if beyond.any():
        raise InputError(
            "This row has more cells than the header has headings.",
            f"If a number or a name holds the separator {table.sheet.separator!r}, put it in quotation marks.",
        ).at(row=int(table.body[beyond.argmax()]) + 1)


def _without_repeats(sheet: Sheet, header: int, rows: Indices) -> Indices:
    """Files joined end to end repeat their header and titles. Lines that start with # are comments."""
    first_cells = sheet.codes[0][rows]
    dropped = np.array([text.startswith("#") for text in sheet.texts])[first_cells]
    dropped[dropped] = ~sheet.codes[1:, rows[dropped]].any(axis=0)
    for index in (index for index in sheet.top if index <= header):
        alike = np.flatnonzero(first_cells == sheet.codes[0, index])
        dropped[alike[(sheet.codes[:, rows[alike]] == sheet.codes[:, [index]]).all(axis=0)]] = True
    return rows[~dropped]


def _is_note(row: list[str], headings: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    if any(is_period(cell) and not cell.isdecimal() for cell in cells):
        return False
    if not any(is_number(cell) for cell in cells):
        return True
    is_sparse = len(cells) <= 2 < sum(map(bool, headings))
    return bool(_NOTE.match(cells[0])) or (is_sparse and any(cell.count(" ") > 2 for cell in cells))


def _refuse_cut(sheet: Sheet, header: int, rows: Indices) -> None:
    """A last line that starts like the rows above, and stops short without a line end."""
    if sheet.widths is None or not sheet.ends_open or not len(rows) or rows[-1] != len(sheet.widths) - 1:
        return
    start = sheet.row(rows[-1])[0]
    above = {sheet.texts[code] for code in sheet.codes[0][rows[-1000:-1]].tolist()}
    like_data = re.fullmatch(r"[\d/.W-]+", start) or any(text.startswith(start) for text in above)
    usual = sheet.widths[rows[-2] if len(rows) > 1 else header]
    if like_data and sheet.widths[-1] < min(usual, sheet.widths[header]):
        raise InputError(
            f"The last row stops after {sheet.widths[-1]} of {usual} cells: the file is cut short.",
            "Download or save it again.",
        ).at(row=len(sheet.widths))
