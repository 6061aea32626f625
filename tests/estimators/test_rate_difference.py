from dataclasses import replace

import numpy as np
import pytest

from surveillance.vocabulary.seasons import SeasonRule
from tests.estimators.planted_epidemics import fitted, note, planted, with_deaths


@pytest.mark.parametrize(
    ("baseline", "southern", "months"),
    [("peri-season", False, range(3, 13)), ("summer", False, range(6, 11)), ("summer", True, [12, 3, 4])],
)
@pytest.mark.parametrize("kind", ["week", "month"])
def test_excess_is_the_difference_of_rates_times_the_epidemics_length(kind, baseline, southern, months):
    truth = planted(kind, season_rule=SeasonRule.of(southern=southern))
    series = truth.series
    season = series.seasons == (2005 if southern else 2004)
    if southern and kind == "month":
        truth.influenza[series.timeline.months <= 2] = 0
        truth.influenza[series.timeline.months == 7] = 1
        months = [12, 1, 2, 3, 4]
    rate = (series.deaths / series.timeline.days)[season & np.isin(series.timeline.months, months)].mean()
    epidemic = season & (truth.influenza > 0)
    fit = fitted("rate-difference", series, baseline=baseline, **truth.listed)
    by_hand = series.deaths[epidemic].sum() - rate * series.timeline.days[epidemic].sum()
    assert fit.excess[season].sum() == pytest.approx(by_hand)


def test_a_running_season_takes_the_last_summer_and_is_provisional():
    truth = planted(years=11.2)
    series, fit = truth.series, fitted("rate-difference", truth.series, baseline="summer", **truth.listed)
    summer = (series.timeline.years == 2010) & np.isin(series.timeline.months, range(6, 11))
    assert fit.expected[-1] == pytest.approx(series.deaths[summer].mean())
    assert fit.provisional.tolist() == (series.seasons == 2010).tolist()


def test_a_season_inside_an_event_borrows_its_baseline_with_a_warning():
    series = planted().series
    fit = fitted("rate-difference", replace(series, event=series.seasons == 2005))
    assert "2005/06" in note(fit, "borrowed_level").message


def test_decades_without_a_death_do_not_stop_the_other_seasons():
    truth = planted(years=30, wave=0, growth=0)
    recent = truth.series.timeline.years >= 2015
    fit = fitted("rate-difference", with_deaths(truth.series, truth.series.deaths * recent))
    last = truth.series.seasons == 2026
    assert fit.excess[last].sum() == pytest.approx(truth.influenza[last].sum(), rel=0.1)
