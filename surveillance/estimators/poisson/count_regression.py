"""Poisson, quasi-Poisson and negative-binomial regression, with errors that allow for autocorrelation."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import chdtrc, digamma

from surveillance.errors import CannotFit
from surveillance.estimators.regression.design import Design
from surveillance.estimators.regression.loglink import LOG_MEAN_RANGE, fit_log_link
from surveillance.vocabulary.timeline import Bools, Floats

Family = Literal["poisson", "quasi", "negative-binomial"]

_MOST_PASSES = 100
_THETA_RANGE = (1e-3, 1e7)


@dataclass(frozen=True, eq=False)
class CountFit:
    family: Family
    design: Design
    offset: Floats
    coefficients: Floats
    unscaled: Floats
    """The coefficients' covariance at a scale of one, were the residuals independent."""
    pearson: float
    freedom: int
    theta: float = np.inf

    @property
    def scale(self) -> float:
        return self.pearson if self.family == "quasi" else 1.0

    @property
    def overdispersed(self) -> bool:
        """By Pearson's test at 5%."""
        return bool(chdtrc(self.freedom, self.pearson * self.freedom) < 0.05)

    def mean(self, matrix: Floats | None = None) -> Floats:
        matrix = self.design.matrix if matrix is None else matrix
        return np.exp(np.clip(matrix @ self.coefficients + self.offset, *LOG_MEAN_RANGE))

    def variance(self, mean: Floats) -> Floats:
        return self.scale * mean * (1 + mean / self.theta)

    def covariance(self, rows: Bools, correlations: Floats) -> Floats:
        """The sandwich for residuals with these correlations at lags 0, 1, 2 and so on."""
        mean = self.mean()
        scores = self.design.matrix * (rows * np.sqrt(self.scale * mean / (1 + mean / self.theta)))[:, None]
        return np.asarray(self.unscaled @ correlated_squares(scores, correlations) @ self.unscaled)


def fit_counts(design: Design, counts: Floats, rows: Bools, offset: Floats, family: Family) -> CountFit:
    """Run to full convergence. The negative binomial falls back on Poisson where nothing is overdispersed."""
    x, y, shift = design.matrix[rows], counts[rows], offset[rows]
    coefficients, theta = fit_log_link(design, counts, rows, offset).coefficients, np.inf
    for _ in range(_MOST_PASSES):
        mean = np.exp(np.clip(x @ coefficients + shift, *LOG_MEAN_RANGE))
        if family == "negative-binomial":
            theta = _likeliest_theta(y, mean)
        root = np.sqrt(mean / (1 + mean / theta))
        q, r = np.linalg.qr(x * root[:, None])
        inverse, residuals = np.linalg.inv(r), root * (y / mean - 1)
        coefficients = coefficients + inverse @ (q.T @ residuals)
        if np.linalg.norm(q.T @ residuals) < 1e-8:
            freedom = len(y) - x.shape[1]
            reached = "poisson" if family == "negative-binomial" and theta == np.inf else family
            pearson = float(residuals @ residuals) / freedom
            return CountFit(
                reached, design, offset, coefficients, inverse @ inverse.T, pearson, freedom, theta
            )
    raise CannotFit(
        f"The fit did not converge in {_MOST_PASSES} passes.",
        "The counts are probably too sparse: sum over ages, regions or causes.",
    )


def _likeliest_theta(counts: Floats, mean: Floats) -> float:
    from scipy.optimize import brentq

    def slope(log_theta: float) -> float:
        theta = np.exp(log_theta)
        rise = digamma(theta + counts) - digamma(theta) - np.log1p(mean / theta)
        return float(np.sum(rise - (counts - mean) / (mean + theta)))

    # Beyond this the extra variance is under 0.1%, and the slope is lost in rounding.
    low, high = np.log([_THETA_RANGE[0], min(_THETA_RANGE[1], 1e3 * mean.mean())])
    if slope(high) >= 0:
        return np.inf
    return float(np.exp(low if slope(low) <= 0 else brentq(slope, low, high, xtol=1e-12)))


def autocorrelations(residuals: Floats, lags: int) -> Floats:
    """At lags 0 to `lags`, of residuals that are NaN in the periods not fitted."""
    known = np.isfinite(residuals)
    centred = np.where(known, residuals - residuals[known].mean(), 0)
    products = np.correlate(np.append(centred, np.zeros(lags)), centred)
    return np.asarray(products / products[0]) if products[0] > 1e-12 else np.eye(lags + 1)[0]


def partial_autocorrelations(found: Floats) -> Floats:
    """At the same lags, by the Yule-Walker equations."""
    apart = np.abs(np.subtract.outer(*[np.arange(len(found))] * 2))
    last = [np.linalg.solve(found[apart[:lag, :lag]], found[1 : lag + 1])[-1] for lag in range(1, len(found))]
    return np.array([1.0, *last])


def modelled_correlations(found: Floats) -> Floats:
    """Those of AR(1) plus white noise that lie nearest, carried on until they have faded."""
    shapes = np.linspace(0.1, 0.95, 35)[:, None] ** np.arange(6 * len(found))
    seen = shapes[:, 1 : len(found)]
    shares = np.clip(seen @ found[1:] / (seen**2).sum(axis=1), 0, 1)
    best = ((shares[:, None] * seen - found[1:]) ** 2).sum(axis=1).argmin()
    return np.append(1, shares[best] * shapes[best, 1:])


def correlated_squares(columns: Floats, correlations: Floats) -> Floats:
    """C' R C, where R has these correlations on its diagonals."""
    kernel, reach = np.append(correlations[:0:-1], correlations), len(correlations) - 1
    spread = [np.convolve(column, kernel)[reach : reach + len(column)] for column in columns.T]
    return np.asarray(np.array(spread) @ columns)
