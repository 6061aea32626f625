from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import truncnorm

from surveillance.estimators.pooled_poisson.shrinkage import (
    SPREADS,
    Noise,
    Posterior,
    climb,
    regress,
    truncated,
)
from surveillance.series.series import Reporting
from tests.estimators.planted_epidemics import fitted, note, with_deaths
from tests.estimators.planted_viruses import planted_viruses, total_of
from tests.made_country import country_of, national_series, true_deaths


def seasons_of(seeds, **changes):
    rows = []
    for seed in seeds:
        country = country_of(seed=seed, **changes)
        series = national_series(country)
        fit = fitted("pooled-poisson", series)
        for season in (series.seasons == number for number in np.unique(series.seasons)):
            rows.append((true_deaths(country)[season].sum(), *total_of(fit, season)))
    return np.array(rows).T


def test_the_regression_agrees_with_dense_matrices():
    rng, noise = np.random.default_rng(0), Noise(0.6, 0.8)
    x, z, weights = rng.normal(size=(40, 3)), rng.normal(size=(40, 4)), rng.choice([0, 0.3, 1], 40)
    y, prior, rows = x.sum(axis=1) + z[:, 0] + rng.normal(size=40), np.array([3, 1, 0.5]), weights > 0
    found = regress(y, x, prior, z, weights, noise)

    both, at = np.column_stack([x, z])[rows], np.flatnonzero(rows)
    errors = np.diag(0.4 / weights[rows]) + 0.6 * 0.8 ** np.abs(at[:, None] - at)
    means, likelihoods = [], []
    for spread in SPREADS:
        sizes = np.diag(np.append(prior, [spread] * 4) ** 2)
        whole = errors + both @ sizes @ both.T
        means.append(sizes @ both.T @ np.linalg.solve(whole, y[rows]))
        squares = y[rows] @ np.linalg.solve(whole, y[rows])
        likelihoods.append(np.linalg.det(whole) ** -0.5 * squares ** (-rows.sum() / 2))
    shares = np.array(likelihoods) * np.exp(-0.5 * (np.log(SPREADS / 0.35) / 0.8) ** 2)
    np.testing.assert_allclose(found.mean, shares @ means / shares.sum())
    # The weight leaves out the fixed prior's determinant, which is the same all over the grid.
    assert found.log_weight == pytest.approx(np.log(shares.sum() * prior.prod()))


def test_a_bound_gives_the_truncated_normals_moments():
    found = truncated(Posterior(0, np.array([-1.0]), np.array([[4.0]]), 1, 1), np.eye(1))
    exact = truncnorm(0.5, np.inf, -1, 2)
    assert (found.mean[0], found.covariance[0, 0]) == pytest.approx((exact.mean(), exact.var()), rel=0.02)


def test_the_climb_follows_a_ridge_to_its_top():
    def fit(point):
        return Posterior(-((point[0] - point[1]) ** 2) - 3 * (point[1] - 5) ** 2, *[None] * 4)

    assert climb(fit, (0, 0), (9, 9)) == (5, 5)


def test_seasons_are_estimated_with_little_bias_and_honest_intervals():
    truth, excess, low, high = seasons_of(range(25))
    assert abs(excess.sum() / truth.sum() - 1) < 0.1
    assert np.abs(excess - truth).mean() < 0.16 * truth.mean()
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9
    assert (high - low).mean() < 0.7 * truth.mean()


def test_viruses_that_kill_nobody_are_seldom_blamed():
    assert np.mean(seasons_of(range(15), deadliness=0)[2] > 0) <= 0.05


def test_positivity_that_flattens_at_the_peak_does_not_inflate_the_total():
    truth, excess, _, _ = seasons_of(range(10), ili=False, saturating=True)
    assert excess.sum() == pytest.approx(truth.sum(), rel=0.15)


def test_a_season_has_its_own_deadliness_but_never_saves_lives():
    truth = planted_viruses()
    series = truth.series
    hard, mild = series.seasons == 2013, series.seasons == 2016
    fit = fitted("pooled-poisson", with_deaths(series, series.deaths + truth.total * (hard - 1.2 * mild)))
    assert total_of(fit, hard)[0] == pytest.approx(2 * truth.total[hard].sum(), rel=0.15)
    assert 0 < total_of(fit, mild)[0] < 0.3 * truth.total[mild].sum()


def test_a_cause_that_is_all_influenza_has_a_low_and_steady_threshold():
    truth = planted_viruses()
    fit = fitted(
        "pooled-poisson", with_deaths(truth.series, np.random.default_rng(0).poisson(truth.total) * 1.0)
    )
    assert fit.threshold.max() < 0.05 * truth.total.max()
    assert fit.excess.sum() == pytest.approx(truth.total.sum(), rel=0.05)


def test_one_mistyped_count_hardly_moves_its_season():
    series = planted_viruses().series
    peak = series.virology.level.argmax()
    fit = fitted(
        "pooled-poisson", with_deaths(series, series.deaths * np.where(np.arange(522) == peak, 0.1, 1))
    )
    season = series.seasons == series.seasons[peak]
    assert total_of(fit, season)[0] == pytest.approx(
        total_of(fitted("pooled-poisson", series), season)[0], rel=0.05
    )
    assert note(fit, "outliers").value == 1


def test_the_baseline_follows_a_bending_trend_and_a_new_level_after_an_event():
    week = np.arange(522)
    truth = planted_viruses(factor=np.exp(0.04 * np.sin(week / 90) + 0.06 * (week > 400)))
    event = (week > 300) & (week < 440)
    fit = fitted("pooled-poisson", replace(truth.series, event=event))
    np.testing.assert_allclose(fit.expected[~event], truth.baseline[~event], rtol=0.02)


@pytest.mark.parametrize("nowcast", [True, False])
def test_a_hard_season_shows_while_all_its_epidemic_weeks_are_incomplete(nowcast):
    truth = planted_viruses(weeks=498, incomplete=20)
    series, late = truth.series, truth.series.reporting.incomplete
    usual = fitted("pooled-poisson", with_deaths(series, series.deaths * np.where(late, 0.5, 1)))
    hard = with_deaths(series, series.deaths + late * truth.total)
    if nowcast:
        foreseen = np.where(late, hard.deaths, np.nan)
        hard = replace(
            hard, reporting=Reporting(late, 0 * foreseen + 0.8, foreseen, 0.98 * foreseen, 1.02 * foreseen)
        )
    fit = fitted("pooled-poisson", hard)
    assert total_of(usual, late)[0] == pytest.approx(truth.total[late].sum(), rel=0.15)
    assert total_of(usual, late)[0] * 1.05 < total_of(fit, late)[0] < 2 * truth.total[late].sum()
    np.testing.assert_allclose(fit.expected, usual.expected)
    np.testing.assert_allclose(fit.excess[series.seasons < 2018], usual.excess[series.seasons < 2018])
