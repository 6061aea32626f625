import numpy as np
import pytest

import surveillance
from surveillance.errors import UsageError
from tests.bulletin.town import Town


@pytest.fixture(scope="module")
def estimates():
    deaths = Town(region="$x$").deaths()
    deaths.loc[deaths.index[-1], "deaths"] = 300
    return surveillance.estimate(deaths, "serfling", by="period")


def test_the_chart_draws_the_counts_but_not_a_sunken_last_week(estimates, tmp_path):
    (axes,) = surveillance.plot(estimates, tmp_path / "chart.svg").axes
    lines = {line.get_label(): line.get_ydata() for line in axes.lines}
    np.testing.assert_array_equal(lines["Deaths"], [*estimates["observed"][:-1], np.nan])
    np.testing.assert_allclose(lines["Baseline"], estimates["expected"], atol=0.5)
    assert "$x$ · Deaths from all causes" in (tmp_path / "chart.svg").read_text(encoding="utf-8")


def test_estimate_draws_a_chart_and_still_prints_its_rows(cli, tmp_path):
    Town().deaths().to_csv(tmp_path / "deaths.csv", index=False)
    done = cli("estimate", tmp_path / "deaths.csv", "--method", "serfling", "--plot", tmp_path / "chart.png")
    assert done.stdout.startswith("method,")
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")


def test_what_cannot_be_drawn_or_saved_is_refused_with_a_cure(estimates, tmp_path):
    with pytest.raises(UsageError, match='by="period"'):
        surveillance.plot(Town().deaths())
    with pytest.raises(UsageError, match=r"\.svg, \.pdf or \.png"):
        surveillance.plot(estimates, tmp_path / "chart.doc")
    with pytest.raises(UsageError, match="cannot be written"):
        surveillance.plot(estimates, tmp_path / "absent" / "chart.svg")
