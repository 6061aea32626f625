from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surveillance.vocabulary.causes import groups_of
from surveillance.vocabulary.periods import parse_period, week, weeks_in
from surveillance.vocabulary.timeline import Timeline


@pytest.mark.parametrize(
    ("calendar", "years"), [("iso", [2009, 2015, 2020, 2026, 2032]), ("mmwr", [2008, 2014, 2020, 2025, 2031])]
)
def test_each_calendar_has_its_own_long_years(calendar, years):
    assert [year for year in range(2005, 2035) if weeks_in(year, calendar) == 53] == years


@given(st.integers(1850, 2400), st.integers(1, 53), st.sampled_from(["iso", "mmwr"]))
def test_a_week_knows_its_own_number(year, number, calendar):
    number = min(number, weeks_in(year, calendar))
    period = week(year, number, calendar)
    assert parse_period(period.label, calendar) == period
    timeline = Timeline.spanning("week", np.datetime64(period.start), np.datetime64(period.start))
    assert (timeline.years[0], timeline.weeks[0]) == (year, number)
    assert calendar != "iso" or period.start == date.fromisocalendar(year, number, 1)


@pytest.mark.parametrize(
    ("code", "revision", "inside", "outside"),
    [
        ("J09", 10, "pneumonia_influenza", "pneumonia"),
        ("J18.9", 10, "respiratory_circulatory", "influenza"),
        ("487", 9, "influenza", "pneumonia"),
        ("470", 8, "influenza", "circulatory"),
        ("470", 9, "respiratory", "influenza"),
        ("X60", 10, "external", "accidents"),
        ("E800", 9, "accidents", "ihd"),
    ],
)
def test_a_code_counts_towards_its_groups(code, revision, inside, outside):
    assert inside in groups_of(code, revision)
    assert outside not in groups_of(code, revision)
