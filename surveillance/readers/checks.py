"""From collected values to checked observations: one row for each key and period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import cast

import numpy as np
import pandas as pd

from surveillance.errors import InputError
from surveillance.readers.collector import Batch
from surveillance.readers.columns import Coded, Indices, Mask, constant, end_to_end, group_numbers, joined
from surveillance.readers.labels import B_UNDETERMINED
from surveillance.readers.numbers import MISSING, Values
from surveillance.readers.reading import Reading
from surveillance.readers.receipt import Receipt, some
from surveillance.readers.table import Table
from surveillance.vocabulary.observations import KEY_COLUMNS, OBSERVATION_COLUMNS, PLACE_COLUMNS, STATUSES
from surveillance.vocabulary.periods import Period
from surveillance.vocabulary.viruses import INFLUENZA_VIRUSES, VIRUS_PARTS


@dataclass(frozen=True, eq=False)
class Stack:
    """All the values of a file."""

    tables: Coded[Table]
    periods: Coded[Period]
    known_at: Coded[datetime | None]
    keys: dict[str, Coded[str]]
    values: Values

    def take(self, chosen: Mask | Indices) -> "Stack":
        keys = {name: key.take(chosen) for name, key in self.keys.items()}
        parts = (self.tables.take(chosen), self.periods.take(chosen), self.known_at.take(chosen))
        return Stack(*parts, keys, self.values.take(chosen))

    def groups(self, *ignored: str) -> Indices:
        keys = [key for name, key in self.keys.items() if name not in ignored]
        return group_numbers([*keys, self.known_at, *([] if "period" in ignored else [self.periods])])

    def labelled(self, name: str, *labels: str) -> Mask:
        return self.keys[name].where(labels.__contains__)

    def shown(self, position: int) -> str:
        number = self.values.numbers[position]
        return STATUSES[self.values.statuses[position]] if np.isnan(number) else f"{number:.12g}"

    def place(self, position: int) -> str:
        sheet = self.tables.at(position).sheet.name
        return f"row {self.values.rows[position]}" + (f' of sheet "{sheet}"' if sheet else "")

    def locate(self, error: InputError, position: int) -> InputError:
        sheet = self.tables.at(position).sheet.name
        heading = self.values.headings.at(position).removeprefix(f"{sheet}: ")
        return error.at(sheet=sheet, row=int(self.values.rows[position]), column=heading)


def stacked(batches: Sequence[Batch]) -> Stack:
    tables = joined(constant(batch.table, len(batch.periods)) for batch in batches)
    values = Values(
        end_to_end([batch.values.numbers for batch in batches]),
        end_to_end([batch.values.statuses for batch in batches]),
        end_to_end([batch.values.rows for batch in batches]),
        joined(batch.values.headings for batch in batches),
    )
    keys = {name: joined(batch.keys[number] for batch in batches) for number, name in enumerate(KEY_COLUMNS)}
    periods = cast(Coded[Period], joined(batch.periods for batch in batches))
    return Stack(tables, periods, joined(batch.known_at for batch in batches), keys, values)


def checked(stack: Stack, receipt: Receipt, *, mendable: bool, add_up: bool) -> Stack:
    """`mendable` is false of a publisher's file, which the user cannot correct."""
    stack = _added_up(stack, stack.groups()) if add_up else _without_repeats(stack, receipt)
    _refuse_mixed_weekdays(stack)
    return _with_possible_denominators(_with_b_total(stack), receipt, mendable)


def readings(stack: Stack) -> tuple[Reading, ...]:
    """One for each source and time of release, the earliest first."""
    numbers = group_numbers([stack.keys["source"], stack.known_at])
    if numbers.any():
        order = np.argsort(numbers, kind="stable")
        parts = [
            stack.take(chosen) for chosen in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
        ]
    else:
        parts = [stack]
    found = [Reading(part.keys["source"].at(0), _frame(part), part.known_at.at(0)) for part in parts]
    return tuple(sorted(found, key=lambda reading: reading.known_at or datetime.max.replace(tzinfo=UTC)))


def _frame(stack: Stack) -> pd.DataFrame:
    def categorical(coded: Coded[str]) -> pd.Categorical:
        # Sorted categories make the frame sort as its texts do.
        names, codes = np.unique(np.array(coded.values, dtype=object), return_inverse=True)
        small = codes.astype(np.min_scalar_type(-len(names) - 1))
        return pd.Categorical.from_codes(small[coded.codes], pd.Index(names, dtype="str"), validate=False)

    spans = np.array([(period.start, period.end) for period in stack.periods.values], dtype="datetime64[s]")
    columns = {name: categorical(key) for name, key in stack.keys.items()} | {
        "period_start": spans[:, 0][stack.periods.codes],
        "period_end": spans[:, 1][stack.periods.codes],
        "value": stack.values.numbers,
        "status": categorical(Coded(STATUSES, stack.values.statuses)),
        "file_row": stack.values.rows.astype(np.int64, copy=False),
        "file_place": categorical(stack.values.headings),
    }
    return pd.DataFrame({name: columns[name] for name in (*OBSERVATION_COLUMNS, *PLACE_COLUMNS)}, copy=False)


def _firsts(groups: Indices) -> Indices:
    """For each position, the first position of its group."""
    _, firsts, inverse = np.unique(groups, return_index=True, return_inverse=True)
    return firsts[inverse]


def _without_repeats(stack: Stack, receipt: Receipt) -> Stack:
    ordered = stack.groups()
    ordered.sort()
    if (ordered[1:] != ordered[:-1]).all():
        return stack
    firsts = _firsts(stack.groups())
    repeats = np.flatnonzero(firsts != np.arange(len(firsts)))
    originals, values = firsts[repeats], stack.values
    same = (values.numbers[repeats] == values.numbers[originals]) | (
        values.absent[repeats] & (values.statuses[repeats] == values.statuses[originals])
    )
    if not same.all():
        raise _conflict(stack, int(originals[same.argmin()]), int(repeats[same.argmin()]))
    for original, repeat in zip(originals[:1000].tolist(), repeats[:1000].tolist(), strict=False):
        # Equal counts for two strata that were not understood are two counts, not one.
        if _told_apart_by(stack, original, repeat):
            raise _conflict(stack, original, repeat)
    receipt.note(f"Repeated values were counted once: {len(repeats):,}.")
    return stack.take(firsts == np.arange(len(firsts)))


def _told_apart_by(stack: Stack, first: int, second: int) -> list[str]:
    table = stack.tables.at(first)
    if table.sheet is not stack.tables.at(second).sheet:
        return []
    rows = stack.values.rows[[first, second]] - table.sheet.first_row
    one, other = (table.sheet.row(index) for index in rows.tolist())
    differing = [n for n in range(len(one)) if one[n] != other[n] and n not in table.taken]
    # Numbers under no heading only count the rows.
    return [table.name_of(n) for n in differing if table.headings[n] or not one[n].isdecimal()]


def _conflict(stack: Stack, first: int, second: int) -> InputError:
    labels = [
        key.at(first) for name, key in stack.keys.items() if name != "source" and key.at(first) != "all"
    ]
    cause = (
        f"There are two values for {stack.periods.at(first).label} ({', '.join(labels)}): "
        f"{stack.shown(first)} in {stack.place(first)} and {stack.shown(second)} in {stack.place(second)}."
    )
    cure = "Keep one of them."
    if columns := _told_apart_by(stack, first, second):
        cause += f" They differ under {some(columns)}, which was not understood."
        cure = (
            "If it holds a region, age, sex or cause, head it so or name it in a mapping. "
            "To sum its rows, set add_up = true in a mapping."
        )
    return stack.locate(InputError(cause, cure), second)


def _added_up(stack: Stack, groups: Indices) -> Stack:
    firsts = _firsts(groups)
    sums = np.bincount(firsts, stack.values.numbers, len(firsts)).astype(np.float64)
    statuses = stack.values.statuses.copy()
    np.maximum.at(statuses, firsts, stack.values.statuses)
    statuses[np.isnan(sums) & (np.bincount(firsts, minlength=len(firsts)) > 1)] = MISSING
    summed = replace(stack, values=replace(stack.values, numbers=sums, statuses=statuses))
    return summed.take(firsts == np.arange(len(firsts)))


def _with_b_total(stack: Stack) -> Stack:
    """B of no stated lineage and the two lineages are all of B, unless the file states that total."""
    undetermined = stack.labelled("subject", B_UNDETERMINED)
    if not undetermined.any():
        return stack
    groups = stack.groups("subject")
    wanted = np.isin(groups, groups[undetermined]) & ~np.isin(groups, groups[stack.labelled("subject", "b")])
    kept = np.flatnonzero(~undetermined)
    parts = np.flatnonzero(wanted & stack.labelled("subject", B_UNDETERMINED, *VIRUS_PARTS["b"]))
    both = stack.take(np.concatenate([kept, parts]))
    subjects = joined(
        [stack.keys["subject"].take(kept), stack.keys["subject"].take(parts).map(lambda _: "b")]
    )
    both = replace(both, keys=both.keys | {"subject": subjects})
    return _added_up(both, both.groups())


def _refuse_mixed_weekdays(stack: Stack) -> None:
    weekdays = stack.periods.map(lambda period: period.start.weekday() if period.days == 7 else None)
    if len(set(weekdays.values) - {None}) < 2:
        return
    weeks = stack.take(weekdays.where(lambda weekday: weekday is not None))
    starts = np.array([period.start.weekday() for period in weeks.periods.values])[weeks.periods.codes]
    firsts = _firsts(weeks.groups("period"))
    if (odd := starts != starts[firsts]).any():
        position = int(odd.argmax())
        this, first = weeks.periods.at(position), weeks.periods.at(int(firsts[position]))
        error = InputError(
            f"The week {this.start} to {this.end} starts on a {this.start:%A}, "
            f"but that in {weeks.place(int(firsts[position]))} on a {first.start:%A}.",
            "Correct the date: all weeks of a series start on one weekday.",
        )
        raise weeks.locate(error, position)


def _with_possible_denominators(stack: Stack, receipt: Receipt, mendable: bool) -> Stack:
    if "tested" not in stack.keys["measure"].values:
        return stack
    tested = np.flatnonzero(stack.labelled("measure", "tested"))
    positive = np.flatnonzero(stack.labelled("measure", "positive"))
    subjects = stack.keys["subject"]
    family = joined([subjects.map(lambda virus: "influenza" if virus in INFLUENZA_VIRUSES else virus)])
    # A virus is held against its own tests, else against those for all influenza.
    own = stack.groups("measure")
    pooled = pd.factorize(stack.groups("measure", "subject"))[0] * len(family.values) + family.codes
    for_all = tested[stack.labelled("subject", "influenza")[tested]]
    denominators = np.append(tested, -1)[pd.Index(own[tested]).get_indexer(pd.Index(own[positive]))]
    borrowed = np.append(for_all, -1)[pd.Index(pooled[for_all]).get_indexer(pd.Index(pooled[positive]))]
    denominators = np.where(denominators < 0, borrowed, denominators)
    impossible = (denominators >= 0) & (stack.values.numbers[positive] > stack.values.numbers[denominators])
    if not impossible.any():
        return stack
    if mendable:
        count, tests = int(positive[impossible][0]), int(denominators[impossible][0])
        error = InputError(
            f"There are more positives ({stack.shown(count)}) than tests ({stack.shown(tests)}).",
            "Correct one of them, or leave the tests empty.",
        )
        raise stack.locate(error, count)
    dropped = np.isin(np.arange(len(subjects)), denominators[impossible])
    receipt.warn(too_few_tests(int(dropped.sum())))
    return replace(stack, values=stack.values.without(dropped))


def too_few_tests(rows: int) -> str:
    return f"Rows with more positives than tests: {rows:,}. Their numbers of tests were read as missing."
