"""The peers' reference outputs and their Danish input, as frames that `surveillance.estimate` takes."""

from functools import cache

import numpy as np
import pandas as pd

import surveillance
from tests.made_series import series_of


@cache
def reference(shared, name):
    return pd.read_csv(shared / "reference" / f"{name}.csv", dtype={"age": str}).replace(
        {"age": {"total": "all"}}
    )


def iso_weeks(days):
    return pd.to_datetime(days).dt.strftime("%G-W%V")


@cache
def denmark(shared):
    """Deaths and population by age, with the total as `all`."""
    ages = reference(shared, "denmark_momo")
    total = ages.groupby("week_start", as_index=False)[["deaths", "population"]].sum().assign(age="all")
    table = pd.concat([ages, total], ignore_index=True)
    return table.assign(period=iso_weeks(table.week_start))


def danish_frames(shared, *measures):
    return [denmark(shared)[["period", "age", measure]] for measure in measures]


def danish_series(shared, age="all"):
    rows = denmark(shared).query("age == @age")
    return series_of(rows.deaths, "1994-01-03", population=rows.population.to_numpy(float))


def beside(theirs, data, method, key="age", **options):
    """Our rows by period, in the order of the reference's."""
    ours = surveillance.estimate(data, method, by="period", **options)
    ours["week_start"] = pd.to_datetime(ours.period_start).dt.strftime("%Y-%m-%d")
    return theirs[["week_start", key]].merge(ours, how="left", validate="one_to_one")


def assert_matches(ours, theirs, absolute=0.0):
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=absolute, equal_nan=False)


def fitted(method, series, **options):
    return method.estimator(series, method.parse_options(options))


def noted(fit, name):
    return next((note for note in fit.diagnostics if note.name == name), None)


def total(fit, periods):
    """The excess summed over these periods, between the ends of its interval."""
    excess = fit.excess[periods & fit.summed].sum()
    below, above = fit.margins(periods & fit.summed)
    return excess - below, excess, excess + above
