"""Whether a baseline keeps to the counts, in the recent years and in all others."""

import numpy as np

from surveillance.estimators.fit import Diagnostic, warning
from surveillance.series.series import Series
from surveillance.vocabulary.timeline import Bools, Floats

_YEARS = 2
_TOLERANCE = 0.015


def misfits(series: Series, fitted: Floats, rows: Bools) -> Floats:
    """For each two years of rows, newest first: the counts' share above the fit, or 0 if slight."""
    taken = np.flatnonzero(rows & np.isfinite(fitted))[::-1]
    age = (series.timeline.time[taken[:1]] - series.timeline.time[taken]) // _YEARS
    shares = []
    for block in np.split(taken, np.flatnonzero(np.diff(age)) + 1):
        if len(block) >= max(series.timeline.per_year / 2, 6):
            errors, level = series.deaths[block] - fitted[block], max(fitted[block].mean(), 1)
            chance = 3 * errors.std(ddof=1) / np.sqrt(len(block))
            shares.append(
                errors.mean() / level if abs(errors.mean()) > max(_TOLERANCE * level, chance) else 0
            )
    return np.array(shares, dtype=float)


def recent_misfit(series: Series, fitted: Floats, rows: Bools) -> list[Diagnostic]:
    recent = misfits(series, fitted, rows)[:1].sum()
    if not recent:
        return []
    return [
        warning(
            "trend_misfit",
            f"In the last {_YEARS} years fitted, deaths lie {abs(recent):.1%} "
            f"{'above' if recent > 0 else 'below'} the model. If their level shifted, set `breaks`.",
        )
    ]
