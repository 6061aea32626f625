"""The model of `pooled-poisson`: a baseline, plus each virus's activity times its season's coefficient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surveillance.estimators.pooled_poisson.shrinkage import (
    Noise,
    Posterior,
)
from surveillance.vocabulary.timeline import Bools, Floats, Ints


@dataclass(frozen=True)
class Response:
    """How deaths follow activity."""

    lag: int
    scatter: int
    """Deaths come up to so many weeks sooner or later than the lag."""
    curve: float
    """The part of a usual peak's deaths that goes with the square of activity."""


@dataclass(frozen=True, eq=False)
class Component:
    """The model under one response."""

    response: Response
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
    chance_variance: Floats
    """Of one period's count about its mean."""
    posterior: Posterior
    noise: Noise
    outliers: int

    @cached_property
    def _stacked(self) -> tuple[Floats, Floats, Floats]:
        """The components' exposures, coefficients and covariances, each with the component as first axis."""
        return (
            np.array([part.exposures for part in self.components]),
            np.array([part.coefficients for part in self.components]),
            np.array([part.covariance for part in self.components]),
        )

    def excess(self, viruses: Floats) -> tuple[Floats, Floats]:
        """Each period's deaths from the viruses marked by a one, and their variance."""
        exposures, coefficients, covariance = self._stacked
        exposures = exposures * viruses
        within = np.einsum("csvsw->csvw", covariance)[:, self.seasons]
        variances = np.einsum("ctv,ctv->ct", exposures, np.einsum("ctvw,ctw->ctv", within, exposures))
        return self._mixed(np.einsum("ctv,ctv->ct", exposures, coefficients[:, self.seasons]), variances)

    def total_variance(self, viruses: Floats, rows: Bools) -> float:
        exposures, coefficients, covariance = self._stacked
        in_season = np.arange(coefficients.shape[1])[:, None] == self.seasons[rows]
        totals = (in_season @ exposures[:, rows] * viruses).reshape(len(exposures), 1, -1)
        means = totals @ coefficients.reshape(len(totals), -1, 1)
        variances = totals @ covariance.reshape(len(totals), totals.shape[2], -1) @ totals.mT
        return float(self._mixed(means.ravel(), variances.ravel())[1])

    def _mixed(self, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        weights = np.array([part.weight for part in self.components])
        mean = weights @ means
        # The deaths that befall are themselves a count about their mean.
        return mean, weights @ (np.maximum(variances, 0) + (means - mean) ** 2) + np.abs(mean)
