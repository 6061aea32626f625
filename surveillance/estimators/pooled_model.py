"""The model of `pooled-poisson`: a baseline, plus each virus's activity times its season's coefficient."""

from dataclasses import dataclass

import numpy as np

from surveillance.estimators.shrinkage import (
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
