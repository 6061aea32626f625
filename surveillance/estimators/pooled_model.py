"""The model of `pooled-poisson`: a baseline, plus each virus's activity times its season's coefficient."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from surveillance.estimators.activity import Activity
from surveillance.estimators.flexible_baseline import Baseline
from surveillance.estimators.shrinkage import Noise, Point, Posterior, explore, merged, normalised, regress
from surveillance.series.series import Series
from surveillance.vocabulary.timeline import Bools, Floats, Ints

_SHARES = (0.03, 0.12, 0.3, 0.55, 0.75, 0.9)
_MEMORY_DAYS = (10, 20, 45, 100, 250)
_FIRST_NOISE = (2, 2)
_VIRUS_SPREAD = 0.75
"""The prior standard deviation of a virus's mean about that of all viruses, in typical coefficients."""
_SEASON_CORRELATION = 0.3
"""Between the viruses of one season, which share its testing habits and its weather."""
_OUTLIER = 4.0


@dataclass(frozen=True)
class Timing:
    lag: int
    smoothed: bool
    """A quarter of the deaths come a week sooner, and a quarter a week later."""


@dataclass(frozen=True, eq=False)
class Component:
    """The model under one timing."""

    timing: Timing
    weight: float
    exposures: Floats
    """By period and virus: the deaths that a coefficient of one would give."""
    coefficients: Floats
    """By season and virus."""
    covariance: Floats
    """By season and virus, twice over."""


@dataclass(frozen=True, eq=False)
class PooledModel:
    seasons: Ints
    """Each period's row in the coefficients."""
    components: tuple[Component, ...]
    baseline: Floats
    baseline_variance: Floats
    """Of one period's count: the baseline's error and chance together."""
    posterior: Posterior
    noise: Noise
    scale: Floats
    """The standard deviation of each period's error."""
    outliers: int

    def excess(self, viruses: Floats) -> tuple[Floats, Floats]:
        """Each period's deaths from the viruses marked by a one, and their variance."""
        means, variances = [], []
        for part in self.components:
            exposures = part.exposures * viruses
            means.append((exposures * part.coefficients[self.seasons]).sum(axis=1))
            within = part.covariance[self.seasons, :, self.seasons]
            variances.append(np.einsum("tv,tvw,tw->t", exposures, within, exposures))
        return self._mixed(np.array(means), np.array(variances))

    def total_variance(self, viruses: Floats, rows: Bools) -> float:
        means, variances = [], []
        for part in self.components:
            totals = np.zeros_like(part.coefficients)
            np.add.at(totals, self.seasons[rows], part.exposures[rows] * viruses)
            flat = totals.ravel()
            means.append(flat @ part.coefficients.ravel())
            variances.append(flat @ part.covariance.reshape(len(flat), -1) @ flat)
        return float(self._mixed(np.array(means), np.array(variances))[1])

    def _mixed(self, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        weights = np.array([part.weight for part in self.components])
        mean = weights @ means
        # The deaths that befall are themselves a count about their mean.
        return mean, weights @ (np.maximum(variances, 0) + (means - mean) ** 2) + np.abs(mean)


@dataclass(frozen=True, eq=False)
class _Problem:
    series: Series
    baseline: Baseline
    seasons: Ints
    weights: Floats
    scale: Floats
    typical: float
    """A coefficient's usual size."""
    sizes: Floats
    """The same for each virus."""

    @property
    def mixing(self) -> Floats:
        """From the means and the independent deviations to each season's and virus's coefficient."""
        seasons, viruses = self.seasons.max() + 1, len(self.sizes)
        means = np.tile(np.column_stack([np.ones(viruses), np.eye(viruses)]), (seasons, 1))
        return np.column_stack([means, np.kron(np.eye(seasons), self._deviations)])

    @property
    def _deviations(self) -> Floats:
        together = (1 - _SEASON_CORRELATION) * np.eye(len(self.sizes)) + _SEASON_CORRELATION
        return np.asarray(self.sizes[:, None] * np.linalg.cholesky(together))

    def columns(self, exposures: Floats) -> tuple[Floats, Floats]:
        by_season = np.zeros((len(exposures), self.seasons.max() + 1, len(self.sizes)))
        by_season[np.arange(len(exposures)), self.seasons] = exposures @ self._deviations
        fixed = np.column_stack([self.baseline.matrix, exposures.sum(axis=1), exposures])
        return fixed, by_season.reshape(len(exposures), -1)

    def solve(self, fixed: Floats, varying: Floats, noise: Noise) -> Posterior:
        fitted = np.flatnonzero(self.weights)
        span = slice(fitted[0], fitted[-1] + 1)
        scale = self.scale[span, None]
        means = [10 * self.typical] + [_VIRUS_SPREAD * self.typical] * len(self.sizes)
        y = np.where(self.weights > 0, self.series.deaths, 0)[span] / scale[:, 0]
        prior = np.append(self.baseline.prior, means)
        return regress(y, fixed[span] / scale, prior, varying[span] / scale, self.weights[span], noise)


def fit_pooled(
    series: Series, rows: Bools, baseline: Baseline, activity: Activity, lags: Sequence[int]
) -> PooledModel:
    @cache
    def lagged(lag: int) -> Floats:
        return np.column_stack(list(activity.columns(series, lag).values())) * baseline.level[:, None]

    def exposures(timing: Timing) -> Floats:
        if timing.smoothed:
            return (lagged(timing.lag - 1) + 2 * lagged(timing.lag) + lagged(timing.lag + 1)) / 4
        return lagged(timing.lag)

    def noise(point: Point) -> Noise:
        return Noise(_SHARES[point[2]], float(np.exp(-series.timeline.days.mean() / _MEMORY_DAYS[point[3]])))

    def timing(point: Point) -> Timing:
        return Timing(lags[point[0]], bool(point[1]))

    start = (min(1, len(lags) - 1), 1, *_FIRST_NOISE)
    problem = _first_problem(series, rows, baseline, activity.covered, exposures(timing(start)))
    problem = _refined(problem, exposures(timing(start)), noise(start))
    columns = cache(lambda when: problem.columns(exposures(when)))
    shape = (len(lags), 2, len(_SHARES), len(_MEMORY_DAYS))
    found = explore(lambda point: problem.solve(*columns(timing(point)), noise(point)), start, shape)

    timings = list(dict.fromkeys(map(timing, found)))
    posteriors = [merged([found[point] for point in found if timing(point) == when]) for when in timings]
    weights = normalised(np.array([posterior.log_weight for posterior in posteriors]))
    width, mixing, cells = (
        len(baseline.names),
        problem.mixing,
        (problem.seasons.max() + 1, len(problem.sizes)),
    )
    components = tuple(
        Component(
            when,
            weight,
            exposures(when),
            (mixing @ posterior.mean[width:]).reshape(cells),
            (mixing @ posterior.covariance[width:, width:] @ mixing.T).reshape(cells * 2),
        )
        for when, weight, posterior in zip(timings, weights, posteriors, strict=True)
        if weight > 1e-9
    )
    whole = merged(posteriors)
    expected = np.maximum(baseline.matrix @ whole.mean[:width], 0)
    error = ((baseline.matrix @ whole.covariance[:width, :width]) * baseline.matrix).sum(axis=1)
    scale = problem.scale * np.sqrt(whole.variance)
    best = max(found, key=lambda point: found[point].log_weight)
    outliers = int((problem.weights[rows] < 1).sum())
    return PooledModel(
        problem.seasons, components, expected, error + scale**2, whole, noise(best), scale, outliers
    )


def _first_problem(
    series: Series, rows: Bools, baseline: Baseline, covered: Bools, exposures: Floats
) -> _Problem:
    """Sizes the errors and the coefficients by least squares, with one coefficient a season."""
    numbers = np.unique(series.seasons[covered])
    seasons = np.minimum(np.searchsorted(numbers, series.seasons), len(numbers) - 1)
    by_season = exposures.sum(axis=1)[:, None] * (seasons[:, None] == np.arange(len(numbers)))
    root = np.sqrt(baseline.level[rows])
    free = baseline.matrix[rows][:, np.isinf(baseline.prior)] / root[:, None]
    both = np.column_stack([by_season[rows], series.deaths[rows]]) / root[:, None]
    rest = both - free @ np.linalg.lstsq(free, both)[0]
    x, y = rest[:, :-1], rest[:, -1]
    slopes = np.linalg.lstsq(x, y)[0]
    error = max(float(np.std(y - x @ slopes)), 1e-3)
    # Autocorrelation leaves about a quarter of the information that least squares claims.
    information = (x**2).sum(axis=0) / error**2 / 4
    spread = np.median(np.abs(slopes[information >= np.median(information)])) / 2
    weights = information / (1 + information * spread**2)
    typical = float(np.hypot(weights @ slopes / weights.sum(), weights.sum() ** -0.5))
    sizes = np.full(exposures.shape[1], typical)
    return _Problem(
        series, baseline, seasons, rows.astype(float), error * np.sqrt(baseline.level), typical, sizes
    )


def _refined(problem: _Problem, exposures: Floats, noise: Noise) -> _Problem:
    """After a first fit: errors that grow with the deaths, outliers weighed down, a size for each virus."""
    fixed, varying = problem.columns(exposures)
    mean = problem.solve(fixed, varying, noise).mean
    rows, level = problem.weights > 0, problem.baseline.level
    fitted = np.column_stack([fixed, varying]) @ mean
    scale = np.sqrt(np.maximum(fitted, level / 2))
    residuals = np.where(rows, problem.series.deaths - fitted, 0) / scale
    # Sparse counts are mostly zero, so that a quantile near the middle would call every death an outlier.
    error = max(float(np.quantile(np.abs(residuals[rows]), 0.95)) / 1.96, 1e-3)
    limit = _OUTLIER * (error + 1 / scale)
    weights = rows * (limit / np.maximum(np.abs(residuals), limit)) ** 4
    width = len(problem.baseline.names)
    means = mean[width] + mean[width + 1 : fixed.shape[1]]
    sizes = np.sqrt((means**2 + problem.typical**2) / 2)
    return replace(problem, weights=weights, scale=scale * error, sizes=sizes)
