import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import surveillance
from surveillance.errors import CannotFit
from surveillance.estimators.stochastic_frontier.likelihood import fit_frontier
from surveillance.estimators.stochastic_frontier.method import STOCHASTIC_FRONTIER
from tests.made_series import series_of, timeline_of
from tests.peer_references import fitted, noted, reference


def country(length, kind, noise=0.02, surplus=0.06, seed=1):
    timeline, random = timeline_of(length, "1990-01-01", kind), np.random.default_rng(seed)
    frontier = 500 * timeline.days * np.exp(0.1 * np.cos(2 * np.pi * timeline.time) + 0.01 * timeline.time)
    errors = noise * random.normal(size=length) + surplus * np.abs(random.normal(size=length))
    return frontier, series_of(frontier * np.exp(errors), "1990-01-01", kind)


def test_the_fit_is_the_maximum_of_scipys_skew_normal_likelihood():
    random = np.random.default_rng(2)
    matrix = np.column_stack([np.ones(300), np.linspace(-1, 1, 300)])
    response = matrix @ [2, 0.5] + stats.skewnorm.rvs(3, scale=0.4, size=300, random_state=random)
    theirs = optimize.minimize(
        lambda p: -stats.skewnorm.logpdf(response, p[2], matrix @ p[:2], p[3]).sum(),
        [2, 0.5, 3, 0.4],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-10},
    )
    ours = fit_frontier(matrix, response)
    assert [*ours.coefficients, ours.surplus / ours.noise, ours.scale] == pytest.approx(theirs.x, rel=1e-5)
    residuals = response - matrix @ np.linalg.lstsq(matrix, response)[0]
    normal = stats.norm.logpdf(residuals, scale=residuals.std()).sum()
    assert ours.likelihood_ratio == pytest.approx(2 * (-theirs.fun - normal))


@pytest.mark.parametrize(("length", "kind"), [(900, "week"), (600, "month")])
def test_a_planted_frontier_and_both_errors_are_recovered(length, kind):
    frontier, series = country(length, kind)
    fit = fitted(STOCHASTIC_FRONTIER, series)
    assert np.mean(np.abs(fit.expected / frontier - 1)) < 0.01
    fits = [fitted(STOCHASTIC_FRONTIER, country(length, kind, seed=seed)[1]) for seed in range(20)]
    assert np.mean([noted(one, "noise_sd").value for one in fits]) == pytest.approx(0.02, rel=0.15)
    assert np.mean([noted(one, "surplus_scale").value for one in fits]) == pytest.approx(0.06, rel=0.05)
    inside = (series.deaths > fit.expected_low) & (series.deaths < fit.expected_high)
    assert inside.mean() == pytest.approx(0.95, abs=0.02)
    assert fit.excess == pytest.approx(np.maximum(series.deaths - fit.threshold, 0) * series.winter)


def test_japans_years_follow_niids_figures_which_lie_between_the_two_limits(shared):
    names = "estat_dashboard_deaths_monthly_1978_2022.csv", "worldbank_population_japan.csv"
    data = [shared / "data/japan" / name for name in names]
    niid = (
        reference(shared, "takahashi_2006").set_index("year").niid_excess.reindex(range(1987, 2004)).fillna(0)
    )
    totals = {}
    for limit in ("total", "noise"):
        ours = surveillance.estimate(
            data, "stochastic-frontier", by="period", start="1987", end="2003", limit=limit
        )
        years = ours.groupby(pd.to_datetime(ours.period_start).dt.year).excess.sum()
        assert years.corr(niid) > 0.9
        totals[limit] = years.sum()
    assert totals["total"] == pytest.approx(74_000, rel=0.01)
    assert totals["total"] < niid.sum() < totals["noise"]


def test_excess_counts_in_the_months_that_the_user_names():
    series = country(240, "month")[1]
    series.deaths[[54, 55, 56, 60]] *= 1.3
    fit = fitted(STOCHASTIC_FRONTIER, series, months="7,8")
    assert set(series.timeline.months[fit.excess > 0]) == {7, 8}


def test_residuals_skewed_the_wrong_way_are_warned_of():
    fit = fitted(STOCHASTIC_FRONTIER, country(400, "week", surplus=-0.06)[1], trend=1, harmonics=1)
    assert noted(fit, "surplus_scale").value == 0
    assert noted(fit, "wrong_skew").kind == "warning"


def test_a_fit_without_noise_is_warned_of():
    assert noted(fitted(STOCHASTIC_FRONTIER, country(60, "month", noise=0)[1]), "no_noise")


def test_a_stray_zero_is_left_out_and_many_are_refused():
    frontier, series = country(400, "week")
    series.deaths[100] = 0
    fit = fitted(STOCHASTIC_FRONTIER, series)
    assert fit.expected == pytest.approx(frontier, rel=0.03)
    assert noted(fit, "zero_counts")
    series.deaths[::10] = 0
    with pytest.raises(CannotFit, match="40 of 400 counts are zero"):
        fitted(STOCHASTIC_FRONTIER, series)


def test_a_month_that_is_never_counted_is_refused():
    series = country(96, "month")[1]
    series.deaths[2::12] = np.nan
    with pytest.raises(CannotFit, match="month 3 has 0"):
        fitted(STOCHASTIC_FRONTIER, series)
