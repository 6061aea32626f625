"""Robust regression as R's MASS::rlm does it, run to convergence.

statsmodels' RLM takes another constant for the scale, and so misses R's figures in the fifth digit.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from surveillance.vocabulary.timeline import Floats

Loss = Literal["bisquare", "huber"]

_HUBER, _BISQUARE, _MAD_OF_NORMAL = 1.345, 4.685, 0.6745
_MOST_PASSES = 300
_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class MEstimate:
    coefficients: Floats
    scale: float
    """The residuals' median size, as a standard deviation."""
    spread: float
    """The coefficients' covariance is its square times the inverse of X'X."""
    converged: bool


def m_estimate(x: Floats, y: Floats, coefficients: Floats, loss: Loss) -> MEstimate:
    """Reweighted least squares from these starting coefficients, with the scale renewed at each pass."""
    for _ in range(_MOST_PASSES):
        residuals = y - x @ coefficients
        scale = float(np.median(np.abs(residuals))) / _MAD_OF_NORMAL
        if scale <= _TOLERANCE * np.abs(y).max():
            return MEstimate(coefficients, scale, scale, converged=True)
        weights, slopes = _weights_and_slopes(np.abs(residuals) / scale, loss)
        root = np.sqrt(weights)
        step = np.linalg.lstsq(x * root[:, None], residuals * root)[0]
        coefficients = coefficients + step
        if converged := bool(np.abs(x @ step).max() < _TOLERANCE * scale):
            break
    rows, parameters = x.shape
    correction = 1 + parameters * slopes.var(ddof=1) / (rows * slopes.mean() ** 2)
    spread = np.linalg.norm(residuals * weights) / np.sqrt(rows - parameters) * correction / slopes.mean()
    return MEstimate(coefficients, scale, float(spread), converged)


def _weights_and_slopes(size: Floats, loss: Loss) -> tuple[Floats, Floats]:
    """m(u), and the derivative of u m(u)."""
    if loss == "huber":
        return _HUBER / np.maximum(size, _HUBER), (size <= _HUBER).astype(float)
    squared = np.minimum(size / _BISQUARE, 1) ** 2
    return (1 - squared) ** 2, (1 - squared) * (1 - 5 * squared)
