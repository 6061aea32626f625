"""A model meant for a few years, moved along a longer series."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from surveillance.errors import CannotFit
from surveillance.estimators.fit import Diagnostic
from surveillance.estimators.regression.observed_excess import warn_of
from surveillance.series.series import Series
from surveillance.vocabulary.timeline import Bools, Ints

FittedT = TypeVar("FittedT")


@dataclass(frozen=True, eq=False)
class Window:
    history: Bools
    """The periods that a fit may draw on."""
    reported: Bools
    """The periods that take their results from it."""


def windows(series: Series, units: Ints, length: int, seasons: Ints) -> Iterator[Window]:
    """The latest `length` units, and before them each season with the `length` units that end with it.

    A unit is a week or a season. One that lies wholly in an event is made up by an earlier one, and
    the first seasons of a series share its first window.
    """
    counted = np.unique(units[~series.event])
    latest = units > units[-1] - length
    parts = [~latest & (seasons == season) for season in np.unique(seasons[~latest])]
    reported: dict[int, Bools] = {}
    for part in [*parts, latest]:
        end = max(int(np.searchsorted(counted, units[part][-1], side="right")), min(length, len(counted)))
        reported[end] = part | reported.get(end, False)
    for end, part in reported.items():
        yield Window(np.isin(units, counted[max(end - length, 0) : end]), part)


def fit_each(
    series: Series, all_windows: Iterator[Window], fit: Callable[[Window], FittedT]
) -> tuple[list[FittedT], list[Diagnostic]]:
    """The fits that succeed, oldest first, and a warning for each reason why others did not."""
    fits: list[FittedT] = []
    failed: dict[str, Bools] = {}
    refusal = CannotFit("The series has no usable period.")
    for window in all_windows:
        try:
            fits.append(fit(window))
        except CannotFit as error:
            refusal = error
            failed[error.cause] = window.reported | failed.get(error.cause, False)
    if not fits:
        raise refusal
    return fits, [
        note
        for cause, periods in failed.items()
        for note in warn_of(series, periods, "no_baseline", f"there is no baseline. {cause}")
    ]
