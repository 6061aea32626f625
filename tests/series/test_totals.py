import numpy as np
import pytest
from numpy.testing import assert_array_equal

from surveillance.errors import CannotFit
from surveillance.vocabulary.regions import subdivisions
from surveillance.vocabulary.selection import Selection
from tests.made_frames import assembled, assembler, joined, rows

nan = np.nan


def counts(made, **only):
    return assembled(made, **only)[0].observed


def by(field, **parts):
    return joined(*(rows(values, **{field: name}) for name, values in parts.items()))


def test_a_total_among_its_parts_is_not_counted_twice():
    made = assembler(by("age", **{"all": [31, 32], "0-64": [10, 11], "65+": [20, 20]}))
    assert_array_equal(counts(made, age="all"), [31, 32])


def test_unknown_age_belongs_to_the_total_and_to_no_group():
    ages = {"0-64": [10, 10, 10, 10], "65-84": [5, 5, 5, 5], "85+": [7, 7, 7, 7], "unknown": [1, nan, 2]}
    made = assembler(by("age", **ages))
    assert_array_equal(counts(made, age="all"), [23, nan, 24, 22])
    assert_array_equal(counts(made, age="65+"), [12, 12, 12, 12])


@pytest.mark.parametrize("ages", [("0-14", "65+"), ("0-64", "60+"), ("0-64", "65-84")])
def test_parts_that_leave_a_gap_or_overlap_make_no_total(ages):
    made = assembler(by("age", **dict.fromkeys(ages, (1, 2))))
    assert made.inventory.select(Selection(age="all")) == []


def test_sexes_and_ages_are_summed_together_and_a_missing_part_leaves_the_sum_missing():
    parts = [rows([1, 2, 3], age=age, sex=sex) for age in ("0-64", "65+") for sex in ("female", "male")]
    parts[0] = rows([1, nan, 3], age="0-64", sex="female")
    assert_array_equal(counts(assembler(joined(*parts)), age="all", sex="all"), [4, nan, 12])


def test_age_bands_may_change_over_the_years():
    early = [rows([value], "2010-01", "month", age=age) for age, value in (("0-79", 9), ("80+", 4))]
    late = [rows([value], "2010-02", "month", age=age) for age, value in (("0-84", 11), ("85+", 3))]
    assert_array_equal(counts(assembler(joined(*early, *late)), age="all"), [13, 14])


def test_a_country_is_summed_only_from_all_of_its_regions():
    regions = [rows([1, 2], region=region) for region in sorted(subdivisions("DK"))]
    assert_array_equal(counts(assembler(joined(*regions)), region="DK"), [5, 10])
    assert assembler(joined(*regions[1:])).inventory.select(Selection(region="DK")) == []


def test_the_settings_can_say_which_regions_make_a_whole():
    made = assembler(by("region", North=[1, 2], South=[3, 4]), region={"Land": {"parts": ["North", "South"]}})
    assert_array_equal(counts(made, region="Land"), [4, 6])


def test_two_sources_are_never_summed():
    made = assembler(rows([1, 2], age="0-64", source="one"), rows([1, 2], age="65+", source="two"))
    assert made.inventory.select(Selection(age="all")) == []


def test_cause_groups_are_derived_from_their_parts():
    made = assembler(by("subject", all=[100, 90], accidents=[4, 5], pneumonia=[7, 8], influenza=[1, 0]))
    assert_array_equal(counts(made, cause="pneumonia_influenza"), [8, 8])
    assert_array_equal(counts(made, cause="all_but_accidents"), [96, 85])


def test_a_group_runs_on_from_icd_9_to_icd_10_and_needs_all_of_its_codes():
    nine = [rows([value], "1994-12", "month", subject=code) for code, value in (("480-486", 50), ("487", 3))]
    ten = [
        rows([value], "1995-01", "month", subject=code) for code, value in (("J09-J11", 9), ("J12-J18", 60))
    ]
    made = assembler(joined(*nine, *ten))
    assert_array_equal(counts(made, cause="pneumonia_influenza"), [53, 69])
    assert_array_equal(counts(made, cause="influenza"), [3, 9])
    assert made.inventory.select(Selection(cause="respiratory")) == []


def test_days_are_summed_to_whole_weeks_and_months_only():
    made = assembler(rows(np.full(70, 2), "2024-01-03", "day"))
    weekly, _ = assembled(made, period_kind="week")
    assert (weekly.timeline.period(0).label, weekly.observed.tolist()) == ("2024-W02", [14] * 9)
    assert counts(made, period_kind="month").tolist() == [58]


def test_the_finest_period_with_enough_history_is_taken():
    months = rows(np.full(120, 400), "2002-01", "month")
    for weeks, kind in ((100, "month"), (300, "week")):
        assert assembled(assembler(months, rows(np.full(weeks, 100))))[0].timeline.kind == kind


def test_weeks_of_two_calendars_are_not_mixed():
    with pytest.raises(CannotFit, match="different weekdays"):
        assembled(assembler(rows([1, 2, 3], "2010-01-04"), rows([1, 2, 3], "2010-01-24")))
