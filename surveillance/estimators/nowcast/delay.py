"""A series' reporting delay, learnt from how its counts grew from each release to the next."""

from dataclasses import dataclass

import numpy as np

from surveillance.series.revisions import Revisions
from surveillance.vocabulary.timeline import Floats, Ints

_HALF_LIFE = 8
"""In periods: reporting changes, so that a release counts for less as it ages."""
_LONGEST_DELAY_YEARS = {"week": 1, "month": 2}
_LONGEST_TRUSTED_GAP = 4
_SILENCE = 16
"""The periods by which a longer gap ages the releases before it, since much can change unseen."""
_CLIP = 1.5


@dataclass(frozen=True, eq=False)
class Triangle:
    """One row a release, newest first, and one column a delay, counted from the newest period delivered."""

    counts: Floats
    back: Ints
    """How many periods before the newest release each one came."""
    newest: int
    """The place of the newest period on the timeline."""

    @classmethod
    def of(cls, revisions: Revisions) -> "Triangle | None":
        known = np.isfinite(revisions.values)
        delivered = known.any(axis=1)
        if not delivered.any():
            return None
        newests = (known.shape[1] - 1 - known[:, ::-1].argmax(axis=1))[delivered]
        days = (revisions.known_at - revisions.known_at[0])[delivered] / np.timedelta64(1, "D")
        ages = _ages(days / revisions.timeline.days.mean(), newests)
        order = np.lexsort((-np.arange(len(ages)), np.abs(ages - ages.round()), ages.round()))
        back, firsts = np.unique(ages.round().astype(np.int64)[order], return_index=True)
        longest = round(_LONGEST_DELAY_YEARS.get(revisions.timeline.kind, 1) * revisions.timeline.per_year)
        periods = newests[-1] - back[:, None] - np.arange(longest + 1)
        values = revisions.values[np.flatnonzero(delivered)[order[firsts], None], np.maximum(periods, 0)]
        return cls(np.where(periods >= 0, values, np.nan), back, int(newests[-1]))


def _ages(clock: Floats, newests: Ints) -> Floats:
    """Each release's age in periods.

    The calendar is trusted from one release to the next. Over a gap, a late load or a batch that was
    loaded at once, the periods that were added tell better how far the publisher has moved on.
    """
    passed, added = np.diff(clock), np.diff(newests)
    if len(passed) and 0.02 < np.median(passed) < 0.75:
        return np.asarray(clock[-1] - clock)
    whole = passed.round()
    steps = np.where(
        (whole == 0) | (whole > _LONGEST_TRUSTED_GAP), added, np.minimum(whole, np.maximum(added, 1))
    )
    return np.append(np.cumsum(steps[::-1])[::-1], 0).astype(float)


@dataclass(frozen=True, eq=False)
class Delay:
    """By delay, in periods."""

    share: Floats
    """Of the final count that is usually reported."""
    errors: Floats
    """By release too: the log of its count over that usual share of the count now foreseen."""
    chance: Floats
    """The variance that chance alone gives each of the errors."""
    weights: Floats
    """Of each release."""
    pairs: Ints
    """The pairs of successive releases that taught each delay."""
    staleness: float
    """From 0 to 1: how far the delay may have moved since the releases that taught it."""


def learn_delay(triangle: Triangle) -> Delay | None:
    """Chain the growth factors between releases that are the usual step apart, which is mostly one period."""
    counts, back = triangle.counts, triangle.back
    if len(back) < 2:
        return None
    step = int(np.bincount(np.diff(back)).argmax())
    later = np.flatnonzero(np.diff(back) == step)
    if step >= counts.shape[1] - 1:
        return None
    silences = np.cumsum(np.append(0, np.diff(back) > _LONGEST_TRUSTED_GAP * step))
    weights = _fading(back[later] + _SILENCE * silences[later], _HALF_LIFE * step)
    before, after = counts[later + 1, :-step], counts[later, step:]
    factors = np.append(_growth(before, after, weights), np.ones(step))
    pairs = np.append(np.isfinite(before + after).sum(axis=0), np.zeros(step, dtype=np.int64))
    share = np.ones(len(factors))
    for start in range(step):
        share[start::step] = 1 / np.cumprod(factors[start::step][::-1])[::-1]

    # Each period's count as now foreseen, laid out as each release saw it.
    foreseen = np.append(counts[0] / share, np.nan)
    final = foreseen[np.minimum(back[:, None] + np.arange(len(share)), len(share))][1:]
    usual = final * share
    errors = np.log((counts[1:] + 0.5) / (usual + 0.5))
    chance = np.maximum(1 - share, 0) * usual / (usual + 0.5) ** 2
    age = 1 - 0.5 ** (weights @ back[later] / (2 * _HALF_LIFE * step))
    staleness = float(np.hypot(age, np.sqrt(np.maximum(weights @ weights - 1 / len(later), 0))))
    return Delay(share, errors, chance, _fading(back[1:], 2 * _HALF_LIFE * step), pairs, staleness)


def _fading(ages: Ints, half_life: float) -> Floats:
    weights = 0.5 ** ((ages - ages[0]) / half_life)
    return np.asarray(weights / weights.sum())


def _growth(before: Floats, after: Floats, weights: Floats) -> Floats:
    """For each delay, a ratio of sums in which no release may stray far from the median.

    A median alone would miss the deaths that a small series reports late only now and then.
    """
    known = np.isfinite(before + after)
    before, after, weights_ = np.where(known, before, 0), np.where(known, after, 0), known * weights[:, None]
    usual = before * _median((after + 0.5) / (before + 0.5), weights_)
    strays = after - usual
    reach = _CLIP * (1.48 * _median(np.abs(strays), weights_) + np.sqrt(np.abs(usual - before) + 4))
    reported, grown = (
        (weights_ * part).sum(axis=0) for part in (before, usual + np.clip(strays, -reach, reach))
    )
    # The slight offset keeps a delay at which nothing has ever been reported from dividing by zero.
    return np.asarray((np.maximum(grown, 0) + 0.02) / (reported + 0.02))


def _median(values: Floats, weights: Floats) -> Floats:
    order = np.argsort(values, axis=0)
    cumulative = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
    middle = (cumulative >= cumulative[-1] / 2).argmax(axis=0)
    return np.asarray(np.take_along_axis(values, order, axis=0)[middle, np.arange(values.shape[1])])
