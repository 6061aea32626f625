"""Simulated deaths on a known curve, with epidemics of known size, and a short way to fit them."""

from dataclasses import dataclass, replace

import numpy as np

from surveillance.estimators.catalogue import method_named
from surveillance.series.series import Series
from tests.made_series import series_of, timeline_of


@dataclass
class Planted:
    series: Series
    baseline: np.ndarray
    influenza: np.ndarray

    @property
    def listed(self):
        """The options that name the true epidemic periods."""
        rows = np.flatnonzero(self.influenza)
        return {"epidemic_periods": [self.series.timeline.period(row).label for row in rows]}


def planted(kind="week", years=12, *, seed=1, wave=0.1, growth=0.01, size=0.25, every=2, level=700, **fields):
    """Poisson counts from January 2000. Every `every`th January and February has `size` more deaths."""
    start = "2000-01-03" if kind == "week" else "2000-01-01"
    timeline = timeline_of(round(years * (52.18 if kind == "week" else 12)), start, kind)
    time = timeline.time - 30
    baseline = level * timeline.days * (1 + growth * time + wave * np.cos(2 * np.pi * (time - 0.05)))
    influenza = size * baseline * ((timeline.months <= 2) & (timeline.years % every == every - 1))
    deaths = np.random.default_rng(seed).poisson(baseline + influenza)
    return Planted(series_of(deaths, start, kind, **fields), baseline, influenza)


def with_deaths(series, deaths):
    return replace(series, deaths=deaths, observed=deaths)


def fitted(name, series, **options):
    method = method_named(name)
    method.check_needs(series)
    return method.estimator(series, method.parse_options(options))


def notes(fit, name):
    return [note for note in fit.diagnostics if note.name == name]


def note(fit, name):
    (found,) = notes(fit, name)
    return found
