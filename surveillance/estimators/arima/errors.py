"""Seasonal ARIMA by conditional least squares, for errors that are zero before they start.

A long series needs a fit for every season, and a state-space fit takes fifty times as long as this filter.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import leastsq
from scipy.signal import lfilter

from surveillance.vocabulary.timeline import Bools, Floats

Order = tuple[int, int, int]
"""Autoregressive terms, differences and moving-average terms."""

_INSIDE_UNIT_CIRCLE = 0.99
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Arima:
    """ar(B) error = ma(B) shock. Both polynomials start with 1, and `ar` holds the differences."""

    order: Order
    ar: Floats
    ma: Floats
    shock_sd: float
    aic: float
    converged: bool

    def forecast(self, errors: Floats, steps: int) -> Floats:
        shocks = np.append(lfilter(self.ar, self.ma, errors), np.zeros(steps))
        return np.asarray(lfilter(self.ma, self.ar, shocks)[len(errors) :])

    def response(self, steps: int) -> Floats:
        """What a shock of one standard deviation adds 0, 1, 2, ... periods later."""
        return np.asarray(self.shock_sd * lfilter(self.ma, self.ar, np.arange(steps) == 0))


def fit_arima(errors: Floats, counted: Bools, order: Order, seasonal: Order, season: int) -> Arima:
    """Minimise the squared shocks of the `counted` periods; the others only feed the filter."""
    sizes = [order[0], seasonal[0], order[2], seasonal[2]]
    cuts = np.cumsum([0, *sizes])
    differences = np.ones(1)
    for lag in [1] * order[1] + [season] * seasonal[1]:
        differences = np.convolve(differences, _at_lag(np.array([1.0, -1.0]), lag))

    def polynomials(free: Floats) -> tuple[Floats, Floats]:
        ar, seasonal_ar, ma, seasonal_ma = (
            _at_lag(_stable(free[start:stop]), lag)
            for start, stop, lag in zip(cuts, cuts[1:], (1, season, 1, season), strict=False)
        )
        return np.convolve(np.convolve(ar, seasonal_ar), differences), np.convolve(ma, seasonal_ma)

    def shocks(free: Floats) -> Floats:
        return np.asarray(lfilter(*polynomials(free), errors)[counted])

    # Equal starting values would cancel each other, and leave the search no slope to follow.
    free, converged = np.repeat([0.5, 0.1, 0.1, 0.5], sizes), True
    if len(free):
        # With `full_output`, failure is a status and not a RuntimeWarning.
        with np.errstate(all="ignore"):
            free, *_, status = leastsq(shocks, free, ftol=_TOLERANCE, xtol=_TOLERANCE, full_output=True)
        converged = status != 5
    squares, count = max(float(np.sum(shocks(free) ** 2)), np.finfo(float).tiny), int(counted.sum())
    aic = count * np.log(squares / count) + 2 * len(free)
    return Arima(order, *polynomials(free), float(np.sqrt(squares / (count - len(free)))), aic, converged)


def _stable(free: Floats) -> Floats:
    """A polynomial with its roots outside the unit circle, by way of partial autocorrelations."""
    polynomial = [1.0]
    for partial in (_INSIDE_UNIT_CIRCLE * np.tanh(free)).tolist():
        longer = [*polynomial, 0.0]
        polynomial = [term - partial * mirrored for term, mirrored in zip(longer, longer[::-1], strict=True)]
    return np.array(polynomial)


def _at_lag(polynomial: Floats, lag: int) -> Floats:
    spread = np.zeros((len(polynomial) - 1) * lag + 1)
    spread[::lag] = polynomial
    return spread
