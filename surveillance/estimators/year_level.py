"""R of the seasonal-index methods: which months give each calendar year its level."""

from dataclasses import dataclass

import numpy as np

from surveillance.estimators.fit import Diagnostic, choice, warning
from surveillance.series.series import Series
from surveillance.vocabulary.timeline import Bools, Floats

_LEAST_USABLE_MONTHS = 9


@dataclass(frozen=True, eq=False)
class YearLevels:
    windows: tuple[tuple[Bools, Bools], ...]
    """Each year's months, and the months that give it its level."""
    own: Bools
    """The months of years that have a level of their own. Only these inform the index."""
    running: Bools
    diagnostics: tuple[Diagnostic, ...]

    @classmethod
    def of(cls, series: Series, quiet: Bools) -> "YearLevels":
        """A year that is still running, or mostly unusable, takes the last 12 usable months."""
        years, rows = series.timeline.years, np.arange(len(series))
        last_complete = np.flatnonzero(np.isfinite(series.deaths) & ~series.reporting.incomplete)[-1]
        running = years >= years[last_complete] + (series.timeline.months[last_complete] == 12)
        own = (np.bincount(years, series.usable)[years] >= _LEAST_USABLE_MONTHS) & ~running
        own &= np.bincount(years, quiet)[years] > 0
        windows = []
        for year in (years == number for number in np.unique(years)):
            if own[year].any():
                windows.append((year, year & series.usable))
            else:
                windows.append((year, _last_twelve(series, int(rows[year][-1]))))
        return cls(tuple(windows), own, running, _notes(series, own, running))

    def mean(self, rate: Floats) -> Floats:
        """For each month, the mean of its year's rates that are not NaN."""
        level = np.full(len(rate), np.nan)
        for year, window in self.windows:
            if np.isfinite(rate[window]).any():
                level[year] = np.nanmean(rate[window])
        return level

    def highest(self, rate: Floats) -> Floats:
        top = np.full(len(rate), np.nan)
        for year, window in self.windows:
            top[year] = np.fmax.reduce(rate[window])
        return top


def _last_twelve(series: Series, last: int) -> Bools:
    usable = np.flatnonzero(series.usable)
    end = max(int(np.searchsorted(usable, last, side="right")), 12)
    return np.isin(np.arange(len(series)), usable[end - 12 : end])


def _notes(series: Series, own: Bools, running: Bools) -> tuple[Diagnostic, ...]:
    def named(rows: Bools) -> str:
        return ", ".join(map(str, np.unique(series.timeline.years[rows])))

    notes = [
        warning(
            "own_level", "Each year's level comes from itself, so an excess that lasts all year is not seen."
        )
    ]
    if running.any():
        message = f"The level of {named(running)} is that of the last 12 usable months, and provisional."
        notes.append(choice("running_year", message))
    if (~own & ~running).any():
        message = (
            f"Too few months of {named(~own & ~running)} are usable for a level. The nearest 12 stand in, "
            "with no allowance for a trend."
        )
        notes.append(warning("borrowed_level", message))
    return tuple(notes)
