"""CDC's baseline for its city surveillance: robust cyclic regression on the share of deaths."""

import numpy as np
from pydantic import Field

from surveillance.estimators.cyclic.fitting import ForecastOptions, baseline_of, judged
from surveillance.estimators.cyclic.m_estimate import Loss
from surveillance.estimators.cyclic.model import Cycle
from surveillance.estimators.epidemic.marking import epidemic_marks
from surveillance.estimators.fit import Fit, choice
from surveillance.estimators.method import Method
from surveillance.series.series import Series
from surveillance.vocabulary.timeline import Floats


class RobustOptions(ForecastOptions):
    loss: Loss = Field("bisquare", description="How outlying periods are weighted down")
    share: bool = Field(
        True, description="Fit pneumonia and influenza as a share of all deaths, where both are known"
    )


def robust_serfling(series: Series, options: RobustOptions) -> Fit:
    """The weights keep epidemics out of the baseline, so only those that another rule marks are left out."""
    marks = epidemic_marks(series, options, paper="exceedance")
    percent = _one_percent_of_all_deaths(series) if options.share else None
    cycle = Cycle(options.trend, options.harmonics, options.loss, exposure=percent)
    baseline = baseline_of(
        series,
        cycle,
        lambda cycle, rows: cycle.fit(series, rows & ~marks.epidemic),
        options.baseline_years,
    )
    scale = "the count" if percent is None else "the share of all deaths, in percent"
    return judged(series, baseline, marks.noted(choice("scale", f"The regression is on {scale}.")))


def _one_percent_of_all_deaths(series: Series) -> Floats | None:
    total = series.causes.get("all")
    if series.key.cause != "pneumonia_influenza" or total is None:
        return None
    # A nowcast or an evened-out holiday raises both counts alike, and leaves the share as reported.
    raised = np.divide(series.deaths, series.observed, out=np.ones(len(series)), where=series.observed > 0)
    total = total * raised
    known = total > 0
    if 2 * (known & series.usable).sum() <= series.usable.sum():
        return None
    time, days = series.timeline.time, series.timeline.days
    return np.asarray(np.interp(time, time[known], (total / days)[known]) * days / 100)


ROBUST_SERFLING = Method(
    name="robust-serfling",
    summary="Each season is forecast from the five years before it by a regression that gives outlying "
    "periods little weight. Pneumonia and influenza are fitted as a share of all deaths.",
    citation="CDC's 122 Cities Mortality Reporting System, as reviewed by Chen X et al. 2010.",
    excess="Observed minus expected deaths, in epidemic periods.",
    baseline="no_influenza",
    options=RobustOptions,
    estimator=robust_serfling,
)
