"""Farrington's algorithm written the plain way, one statsmodels fit at a time, to hold the batch against."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
from scipy import stats
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

YEARS, WINDOW, ALPHA = 5, 3, 0.025
VARIANTS = {"noufaily": (10, 26, 2.58, 1), "1996": (1, 3, 1, 0.05)}


def levels_by_week(day, target, levels, left_out):
    anchors = [target]
    for back in range(1, YEARS + 1):
        same_date = date(day.year - back, day.month, 1) + timedelta(day.day - 1)
        anchors.append(target - round((day - same_date).days / 7))
    level = {week: 0 for anchor in anchors for week in range(anchor - WINDOW, anchor + WINDOW + 1)}
    for later, earlier in pairwise(anchors):
        between = range(earlier + WINDOW + 1, later - WINDOW)
        for block, weeks in enumerate(np.array_split(between, levels - 1) if levels > 1 else [], 1):
            level |= dict.fromkeys(weeks, block)
    return {week: value for week, value in level.items() if 0 <= week < target - left_out}


def reweighted_fit(counts, design, outlier):
    first = GLM(counts, design, Poisson()).fit(scale="X2")
    mean = first.mu
    leverage = mean * np.sum(design @ first.normalized_cov_params * design, axis=1)
    anscombe = 1.5 * (counts ** (2 / 3) * mean ** (-1 / 6) - mean**0.5)
    residuals = anscombe / np.sqrt(max(first.scale, 1) * (1 - leverage))
    weights = np.where(residuals > outlier, np.maximum(residuals, outlier) ** -2.0, 1)
    return GLM(counts, design, Poisson(), var_weights=weights / weights.mean()).fit(scale="X2")


def judge_week(deaths, day, target, variant):
    """The expected count and the threshold of the week that starts on `day`, at the published scale."""
    levels, left_out, outlier, trend_p = VARIANTS[variant]
    level = levels_by_week(day, target, levels, left_out)
    weeks = np.array([week for week in level if np.isfinite(deaths[week])])
    labels = np.array([level[week] for week in weeks])
    indicators = (labels[:, None] == np.unique(labels)).astype(float)

    fit = reweighted_fit(deaths[weeks], np.column_stack([indicators, weeks - target]), outlier)
    t = fit.params[-1] / np.sqrt(max(fit.scale, 1) * fit.normalized_cov_params[-1, -1])
    if 2 * stats.t.sf(abs(t), fit.df_resid) >= trend_p or np.exp(fit.params[0]) > deaths[weeks].max():
        fit = reweighted_fit(deaths[weeks], indicators, outlier)

    mean, dispersion = np.exp(fit.params[0]), max(fit.scale, 1)
    if variant == "1996":
        tau = dispersion * (1 + mean * fit.normalized_cov_params[0, 0])
        return mean, (mean ** (2 / 3) + stats.norm.isf(ALPHA) * np.sqrt(4 / 9 * mean ** (1 / 3) * tau)) ** 1.5
    if dispersion > 1:
        return mean, stats.nbinom.ppf(1 - ALPHA, mean / (dispersion - 1), 1 / dispersion)
    return mean, stats.poisson.ppf(1 - ALPHA, mean)
