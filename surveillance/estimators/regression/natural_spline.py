"""A trend that bends over the decades and runs straight beyond the fitted years."""

import numpy as np
from scipy.interpolate import CubicSpline

from surveillance.estimators.regression.design import Columns
from surveillance.vocabulary.timeline import Floats


def spline_columns(time: Floats, first: float, last: float, knots: int) -> Columns:
    """An intercept and a natural cubic spline on equally spaced knots. Two knots give a straight line.

    Each coefficient is the trend's rise from the first knot to a later one.
    """
    basis = CubicSpline(np.linspace(first, last, knots), np.eye(knots), bc_type="natural")
    inside = np.clip(time, first, last)
    values = basis(inside) + basis(inside, 1) * (time - inside)[:, None]
    return {"intercept": np.ones(len(time))} | {f"knot_{knot}": values[:, knot] for knot in range(1, knots)}
