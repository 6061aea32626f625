import numpy as np
import pytest
from scipy.signal import lfilter

from surveillance.estimators.excessmort import EXCESSMORT
from surveillance.estimators.fit import Z95
from tests.made_series import series_of, timeline_of
from tests.peer_references import (
    assert_matches,
    beside,
    danish_frames,
    danish_series,
    fitted,
    noted,
    reference,
    total,
)

TIMELINE = timeline_of(624)
MEAN = 4000 * np.exp(0.1 * np.cos(2 * np.pi * TIMELINE.time) + 0.01 * (TIMELINE.time - 40))
EVENT = (np.arange(624) >= 300) & (np.arange(624) < 320)


def country(seed):
    random = np.random.default_rng(seed)
    drift = lfilter([1], [1, -0.7], random.normal(0, 0.03, 624))
    return series_of(random.poisson(MEAN * (1 + drift) + 1000 * EVENT), event=EVENT)


def test_estimate_gives_excessmorts_expected_counts(shared):
    theirs = reference(shared, "excessmort_expected")
    ours = beside(
        theirs, danish_frames(shared, "deaths", "population"), "excessmort", exclude="2008-06-30..2008-12-28"
    )
    assert_matches(ours.expected, theirs.expected)


def test_dispersion_and_standard_errors_are_excessmorts(shared):
    for age, theirs in reference(shared, "excessmort_expected").groupby("age"):
        series = danish_series(shared, age)
        series.event[:] = theirs.in_fit == 0
        fit = fitted(EXCESSMORT, series)
        assert_matches(noted(fit, "dispersion").value, theirs.dispersion)
        deviation = 1.5 * ((fit.expected_high / fit.expected) ** (2 / 3) - 1) / Z95
        variance = deviation**2 - 1 / fit.expected - noted(fit, "natural_variation").value ** 2
        assert_matches(np.sqrt(variance), theirs.se_log)


def test_correlated_errors_cover_a_planted_excess_that_independent_ones_miss():
    def coverage(errors):
        totals = np.array(
            [total(fitted(EXCESSMORT, country(seed), errors=errors), EVENT) for seed in range(100)]
        )
        assert totals[:, 1].mean() == pytest.approx(20_000, rel=0.03)
        return np.mean((totals[:, 0] < 20_000) & (totals[:, 2] > 20_000))

    assert coverage("correlated") >= 0.88
    assert coverage("independent") < 0.8


@pytest.mark.parametrize(("trend", "rises"), [("spline", True), ("held", False), ("none", False)])
def test_only_the_spline_goes_on_rising_beyond_the_fitted_dates(trend, rises):
    series = series_of(MEAN, event=np.arange(624) >= 500)
    expected = fitted(EXCESSMORT, series, trend=trend, harmonics=0, week_date="end").expected
    assert (expected[-1] > 1.01 * expected[510]) == rises


def test_months_are_modelled_per_day():
    months = timeline_of(96, "2005-01-01", "month")
    assert fitted(EXCESSMORT, series_of(100 * months.days, "2005-01-01", "month")).excess == pytest.approx(
        0, abs=1e-6
    )
