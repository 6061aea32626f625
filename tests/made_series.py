"""Series built straight from arrays, for testing estimators without readers."""

import numpy as np

from surveillance.series.series import Reporting, Series
from surveillance.vocabulary.selection import SeriesKey
from surveillance.vocabulary.timeline import Timeline


def timeline_of(length, start="2010-01-04", kind="week"):
    first = np.datetime64(start)
    return Timeline.spanning(kind, first, first + np.timedelta64(31 * length, "D"))[:length]


def series_of(deaths, start="2010-01-04", kind="week", *, incomplete=0, cause="all", **fields):
    deaths = np.asarray(deaths, dtype=float)
    fields.setdefault("event", np.zeros(len(deaths), dtype=bool))
    fields.setdefault(
        "reporting", Reporting.without_nowcast(np.arange(len(deaths)) >= len(deaths) - incomplete)
    )
    key = SeriesKey("simulated", "all", "all", "all", cause, kind)
    return Series(key, timeline_of(len(deaths), start, kind), observed=deaths, deaths=deaths, **fields)
