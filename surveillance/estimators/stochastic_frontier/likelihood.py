"""Regression whose errors are normal noise plus a half-normal surplus, by maximum likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from surveillance.errors import CannotFit
from surveillance.vocabulary.timeline import Floats

MOST_RATIO = 20.0
"""Of the surplus's scale to the noise's. Short series can push the likelihood's peak out to infinity."""


@dataclass(frozen=True, eq=False)
class Frontier:
    coefficients: Floats
    noise: float
    """The standard deviation of v."""
    surplus: float
    """The scale of u."""
    skewness: float
    """Of the least-squares residuals."""
    likelihood_ratio: float
    """Twice the gain in log likelihood over normal errors."""

    @property
    def scale(self) -> float:
        return float(np.hypot(self.noise, self.surplus))


def fit_frontier(matrix: Floats, response: Floats) -> Frontier:
    """The matrix must have full rank and span an intercept."""
    count = len(response)
    q, r = np.linalg.qr(matrix)
    least_squares = np.linalg.solve(r, q.T @ response)
    residuals = response - matrix @ least_squares
    deviation = float(residuals.std())
    if deviation < 1e-9:
        raise CannotFit("The counts follow trend and season exactly, which leaves no errors to split.")
    standard = residuals / deviation
    skewness = float(np.mean(standard**3))
    if skewness <= 0:
        # Least squares with no surplus is then a maximum of the likelihood (Waldman 1982).
        return Frontier(least_squares, deviation, 0.0, skewness, 0.0)

    # In orthogonal columns and standard units, the optimiser meets a nearly round peak.
    basis = q * np.sqrt(count)
    start = _by_moments(basis, skewness)
    bounds = [(None, None)] * basis.shape[1] + [(1e-3, None), (0, MOST_RATIO)]
    found = minimize(
        _cost,
        start,
        (basis, standard),
        "L-BFGS-B",
        jac=True,
        bounds=bounds,
        options={"ftol": 1e-15, "gtol": 1e-9},
    )
    shift, precision, ratio = found.x[:-2], found.x[-2], found.x[-1]
    if np.abs(found.jac[:-1]).max() > 1e-4:
        raise CannotFit("The likelihood of the stochastic frontier did not converge.")
    scale = deviation / precision
    noise = scale / np.hypot(1, ratio)
    coefficients = least_squares + np.linalg.solve(r, shift * np.sqrt(count)) * scale
    return Frontier(coefficients, noise, noise * ratio, skewness, 2 * count * (0.5 + np.log(2) - found.fun))


def _by_moments(basis: Floats, skewness: float) -> Floats:
    surplus_mean = np.cbrt(2 * min(skewness, 0.9) / (4 - np.pi))
    surplus, scale = surplus_mean * np.sqrt(np.pi / 2), np.hypot(1, surplus_mean)
    ratio = surplus / np.sqrt(scale**2 - surplus**2)
    return np.append(-surplus_mean / scale * basis.mean(axis=0), [1 / scale, ratio])


def _cost(parameters: Floats, basis: Floats, response: Floats) -> tuple[float, Floats]:
    """Minus the mean log likelihood, less its constant, and its gradient."""
    shift, precision, ratio = parameters[:-2], parameters[-2], parameters[-1]
    errors = precision * response - basis @ shift
    log_tail = log_ndtr(ratio * errors)
    mills = np.exp(-((ratio * errors) ** 2) / 2 - log_tail) / np.sqrt(2 * np.pi)
    pull = errors - ratio * mills
    cost = np.mean(errors**2 / 2 - log_tail) - np.log(precision)
    others = [np.mean(pull * response) - 1 / precision, -np.mean(mills * errors)]
    return float(cost), np.append(-pull @ basis / len(response), others)
