"""Regression with shrunk coefficients and autocorrelated errors, averaged over what is not known of both.

    y = X a + Z u + e,   a ~ N(0, s2 diag(prior)^2),   u ~ N(0, s2 spread^2 I),
    e ~ N(0, s2 [(1 - share) I + share R]),   R[i, j] = persistence^|i - j|

s2 is integrated out, and each point of a grid over the rest is weighted by its likelihood.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs, dtrtri
from scipy.special import erfcx

from surveillance.vocabulary.timeline import Floats

Point = tuple[int, ...]

SPREADS = np.geomspace(0.05, 3.2, 10)
"""How far the seasons' coefficients may lie from their mean, as a share of a typical coefficient."""
_SPREAD_PRIOR = -0.5 * (np.log(SPREADS / 0.35) / 0.8) ** 2
_NEGLIGIBLE_LOG_WEIGHT = 2.5
_MOST_POINTS = 16
_FAR_FROM_ZERO = 3.5
_PASSES = 6


@dataclass(frozen=True)
class Noise:
    share: float
    """The part of the variance that is autocorrelated."""
    persistence: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """Of the coefficients of X, then those of Z."""

    log_weight: float
    mean: Floats
    covariance: Floats
    variance: float
    """s2."""
    spread: float


def regress(y: Floats, x: Floats, prior: Floats, z: Floats, weights: Floats, noise: Noise) -> Posterior:
    """Rows are consecutive periods, scaled to errors of equal size. A weight of 0 leaves a row out."""
    fixed = x.shape[1]
    gram, log_determinant = _gram(np.column_stack([x, z, y]), weights, noise)
    factor = np.linalg.cholesky(gram[:fixed, :fixed] + np.diag(prior**-2.0))
    log_determinant += 2 * np.log(np.diag(factor)).sum()
    inverse, _ = dtrtri(factor, lower=True)
    on_x = inverse.T @ (inverse @ gram[:fixed, fixed:])
    rest = gram[fixed:, fixed:] - gram[fixed:, :fixed] @ on_x

    # In the eigenvectors of Z every spread costs a division.
    strengths, axes = np.linalg.eigh(rest[:-1, :-1])
    strengths = np.maximum(strengths, 0)
    pulls = axes.T @ rest[:-1, -1]
    shrunk = 1 / (strengths + SPREADS[:, None] ** -2)
    freedom = max(int(np.count_nonzero(weights) - np.isinf(prior).sum()), 3)
    squares = np.maximum(rest[-1, -1] - shrunk @ pulls**2, 1e-6)
    log_weights = _SPREAD_PRIOR - 0.5 * (
        log_determinant + np.log1p(strengths * SPREADS[:, None] ** 2).sum(axis=1) + freedom * np.log(squares)
    )
    shares = normalised(log_weights)
    variances = squares / (freedom - 2)
    means = shrunk * pulls
    mean = shares @ means
    covariance = np.diag((shares * variances) @ shrunk) + ((means - mean).T * shares) @ (means - mean)

    back = np.vstack([-on_x[:, :-1] @ axes, axes])
    whole_mean, whole_covariance = back @ mean, back @ covariance @ back.T
    whole_mean[:fixed] += on_x[:, -1]
    variance = float(shares @ variances)
    whole_covariance[:fixed, :fixed] += variance * inverse.T @ inverse
    log_weight = float(np.logaddexp.reduce(log_weights))
    return Posterior(log_weight, whole_mean, whole_covariance, variance, float(shares @ SPREADS))


def _gram(columns: Floats, weights: Floats, noise: Noise) -> tuple[Floats, float]:
    """C' V^-1 C and log |V| in linear time, since an AR(1) process has a tridiagonal precision."""
    white = weights / (1 - noise.share)
    innovation = noise.share * (1 - noise.persistence**2)
    diagonal = (1 + noise.persistence**2) / innovation + white
    diagonal[[0, -1]] -= noise.persistence**2 / innovation
    pivots, below, _ = dpttrf(diagonal, np.full(len(white) - 1, -noise.persistence / innovation))
    weighted = columns * white[:, None]
    smooth, _ = dpttrs(pivots, below, weighted)
    log_determinant = (
        np.log(pivots * innovation).sum() - np.log(1 - noise.persistence**2) - np.log(white[white > 0]).sum()
    )
    return weighted.T @ (columns - smooth), float(log_determinant)


def climb(fit: Callable[[Point], Posterior], start: Point, shape: Sequence[int]) -> Point:
    """The likeliest point of a grid, found one axis at a time. `fit` should remember its answers."""
    best, before = start, None
    while best != before:
        before = best
        for axis, size in enumerate(shape):
            for step in (1, -1):
                while 0 <= best[axis] + step < size:
                    if fit(_moved(best, axis, step)).log_weight <= fit(best).log_weight:
                        break
                    best = _moved(best, axis, step)
    return best


def explore(fit: Callable[[Point], Posterior], top: Point, shape: Sequence[int]) -> list[Point]:
    """The points worth weighing around the top. Only the first `len(shape)` axes move."""
    seen, unexplored = [top], [top]
    while unexplored and len(seen) < _MOST_POINTS:
        point = max(unexplored, key=lambda at: fit(at).log_weight)
        if fit(point).log_weight < fit(top).log_weight - _NEGLIGIBLE_LOG_WEIGHT:
            break
        unexplored.remove(point)
        fresh = [near for near in neighbours(point, dict(enumerate(shape))) if near not in seen]
        seen += fresh
        unexplored += fresh
    return seen


def neighbours(point: Point, sizes: Mapping[int, int]) -> list[Point]:
    """One step along each of these axes, which have these sizes."""
    return [
        _moved(point, axis, step)
        for axis, size in sizes.items()
        for step in (-1, 1)
        if 0 <= point[axis] + step < size
    ]


def _moved(point: Point, axis: int, step: int) -> Point:
    return (*point[:axis], point[axis] + step, *point[axis + 1 :])


def merged(parts: Sequence[Posterior]) -> Posterior:
    """One posterior with the mean and covariance of the mixture."""
    log_weights = np.array([part.log_weight for part in parts])
    shares = normalised(log_weights)
    means = np.array([part.mean for part in parts])
    mean = shares @ means
    within = np.tensordot(shares, [part.covariance for part in parts], axes=1)
    return Posterior(
        float(np.logaddexp.reduce(log_weights)),
        mean,
        within + ((means - mean).T * shares) @ (means - mean),
        float(shares @ [part.variance for part in parts]),
        float(shares @ [part.spread for part in parts]),
    )


def truncated(found: Posterior, sums: Floats) -> Posterior:
    """The posterior given that none of these sums of coefficients is negative, by expectation propagation."""
    across = found.covariance @ sums.T
    errors = np.sqrt(np.einsum("ij,ji->i", sums, across))
    across, centre = across / errors, sums @ found.mean / errors
    if centre.min() > _FAR_FROM_ZERO:
        return found
    together = sums @ across / errors[:, None]
    precision, pull = np.zeros((2, len(sums)))
    for _ in range(_PASSES):
        gain = np.linalg.inv(np.eye(len(sums)) + precision[:, None] * together)
        mean = centre + together @ gain @ (pull - precision * centre)
        variance = np.einsum("ij,ji->i", together, gain)
        rest = np.maximum(1 / variance - precision, 1e-6)
        z = np.maximum((mean / variance - pull) / np.sqrt(rest), -20)
        hazard = np.sqrt(2 / np.pi) / erfcx(-np.minimum(z, 20) / np.sqrt(2))
        narrowed = 1 - hazard * (hazard + z)
        # Halfway steps, since the bounds all move at once.
        precision = (precision + rest / narrowed - rest) / 2
        pull = (pull + np.sqrt(rest) * ((z + hazard) / narrowed - z)) / 2
    gain = np.linalg.inv(np.eye(len(sums)) + precision[:, None] * together)
    return replace(
        found,
        mean=found.mean + across @ gain @ (pull - precision * centre),
        covariance=found.covariance - across @ (gain * precision) @ across.T,
    )


def normalised(log_weights: Floats) -> Floats:
    return np.asarray(np.exp(log_weights - np.logaddexp.reduce(log_weights)))
