"""From a cyclic baseline to a Fit: a baseline for each season, the excess over it, and its checks."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from pydantic import Field

from surveillance.errors import CannotFit
from surveillance.estimators.cyclic import Baseline, Cycle
from surveillance.estimators.epidemic import EpidemicOptions
from surveillance.estimators.fit import Diagnostic, Fit, choice, warning
from surveillance.estimators.history import (
    after_breaks,
    each_season,
    name_seasons,
    require_years,
    small_counts,
    years_around,
    years_before,
)
from surveillance.series.series import Series
from surveillance.vocabulary.timeline import Bools

Fitter = Callable[[Cycle, Bools], Baseline]
"""How a method fits a model when given these periods to learn from."""

LEAST_YEARS = 2
_UNSTABLE_SDS, _UNSTABLE_SHARE = 2.0, 0.02
_MISFIT_SDS, _MISFIT_SHARE = 2.0, 0.03


class CyclicOptions(EpidemicOptions):
    trend: int | None = Field(
        None, ge=0, le=3, description="The trend's degree; unless set 1, or 2 on more than ten years"
    )
    harmonics: int = Field(1, ge=0, le=4, description="Pairs of sine and cosine: yearly, half-yearly, ...")
    baseline_years: int | None = Field(
        None, ge=LEAST_YEARS, le=100, description="Forecast each season from so many years before it"
    )

    @property
    def cycle(self) -> Cycle:
        return Cycle(self.trend, self.harmonics)


def baseline_of(
    series: Series, cycle: Cycle, fitter: Fitter, years: int | None, longest: int | None = None
) -> Baseline:
    """Each season from the `years` before it; else one fit, or several of at most `longest` years."""
    require_years(series, LEAST_YEARS)
    if years:
        return _forecasts(series, cycle, fitter, years)
    if longest and series.usable.sum() > np.ceil(longest * series.timeline.per_year):
        message = f"Each season's baseline is fitted on the {longest} years around it, the paper's span."
        seasons = [(season, cycle, years_around(series, season, longest)) for season in each_season(series)]
        return noted(_by_season(series, fitter, seasons), choice("baseline_years", message))
    baseline = fitter(cycle, series.usable)
    if cycle.trend is None and cycle.degree(series, series.usable) > 1:
        return noted(baseline, choice("trend", "The trend is quadratic, as the series spans over ten years."))
    return baseline


def noted(baseline: Baseline, *notes: Diagnostic) -> Baseline:
    return replace(baseline, diagnostics=(*baseline.diagnostics, *notes))


def excess_over(
    series: Series,
    baseline: Baseline,
    epidemic: Bools,
    notes: Iterable[Diagnostic],
    summed: Bools | None = None,
) -> Fit:
    """Observed - expected in the `summed` periods, which are the epidemic ones unless given."""
    summed = epidemic if summed is None else summed
    difference = series.deaths - baseline.expected
    nothing = np.where(np.isnan(difference), np.nan, 0)
    return Fit(
        expected=baseline.expected,
        expected_low=baseline.expected - baseline.reach,
        expected_high=baseline.expected + baseline.reach,
        threshold=baseline.threshold,
        z=difference / baseline.sd,
        epidemic=epidemic,
        summed=summed,
        excess=np.where(summed, difference, nothing),
        excess_low=np.where(summed, difference - baseline.reach, nothing),
        excess_high=np.where(summed, difference + baseline.reach, nothing),
        margins=baseline.margins,
        diagnostics=(
            *notes,
            *baseline.diagnostics,
            *_unstable(series, baseline),
            *_misfit(series, baseline),
            *small_counts(baseline.expected),
        ),
    )


def misfitted(series: Series, baseline: Baseline) -> Bools:
    """The seasons whose summers, where there is no influenza to blame, lie well off the baseline."""
    off = np.zeros(len(series), dtype=bool)
    for season in each_season(series):
        rows = season & series.usable & ~series.winter & np.isfinite(baseline.expected)
        if rows.sum() >= series.timeline.per_year / 4:
            miss = abs(np.median((series.deaths - baseline.expected)[rows]))
            allowed = _MISFIT_SDS * baseline.sd[rows].mean(), _MISFIT_SHARE * baseline.expected[rows].mean()
            off[season] = miss > max(allowed)
    return off


def _forecasts(series: Series, cycle: Cycle, fitter: Fitter, years: int) -> Baseline:
    seasons, time = [], series.timeline.time
    early, far = np.zeros((2, len(series)), dtype=bool)
    for season in each_season(series):
        rows = years_before(series, season, years)
        ahead = time[season][0] - time[rows][-1]
        early[season], far[season] = ahead <= 0, ahead > 1 and cycle.degree(series, rows) > 1
        model = replace(cycle, trend=1) if far[season].any() else cycle
        seasons.append((season, model, rows | after_breaks(series, season)))
    notes = [
        choice(
            "first_seasons",
            f"With under {years} years before them, {name_seasons(series, early)} are fitted on the "
            "series' first years, not forecast.",
        )
    ]
    if far.any():
        message = (
            f"The trend is a line for {name_seasons(series, far)}, over a year past the last usable count."
        )
        notes.append(choice("trend", message))
    return noted(_by_season(series, fitter, seasons), *notes)


def _by_season(series: Series, fitter: Fitter, seasons: list[tuple[Bools, Cycle, Bools]]) -> Baseline:
    """A season that cannot be fitted is left without a baseline, and the others go on."""
    parts, failures = [], []
    for season, cycle, rows in seasons:
        try:
            parts.append((season, fitter(cycle, rows)))
        except CannotFit as error:
            failures.append(error)
    if not parts:
        raise failures[-1]
    baseline = Baseline.joined(parts)
    if not failures:
        return baseline
    left = name_seasons(series, np.isnan(baseline.expected))
    return noted(baseline, warning("no_baseline", f"There is no baseline for {left}. {failures[-1].cause}"))


def _unstable(series: Series, baseline: Baseline) -> list[Diagnostic]:
    error = baseline.standard_error
    loose = series.winter & (
        error > np.maximum(_UNSTABLE_SDS * baseline.sd, _UNSTABLE_SHARE * baseline.expected)
    )
    if not loose.any():
        return []
    message = (
        f"The baseline is unstable in the winters of {name_seasons(series, loose)}: its standard error reaches "
        f"{error[loose].max():,.0f} deaths a {series.timeline.kind}, over twice a count's own. "
        "Use fewer harmonics, a lower trend, or more years."
    )
    return [warning("unstable_baseline", message)]


def _misfit(series: Series, baseline: Baseline) -> list[Diagnostic]:
    off = misfitted(series, baseline)
    message = "The baseline misses the summers of {}, so the excess there may be the trend's error."
    return [warning("baseline_misfit", message.format(name_seasons(series, off)))] if off.any() else []
