"""Publishers' files join into a bulletin with no hand work."""

import pytest

from tests.bulletin.town import ANALYSIS, add_settings, document_of, first_page

CASES = {
    "Japan": (
        [
            "japan/estat_dashboard_deaths_monthly_1978_2022.csv",
            "japan/flunet_*_2011-2017.csv",
            "japan/idwr_2022-52-trend.csv",
        ],
        "JP",
    ),
    "California": (["us/fluview-state-releases/State_Custom_Data12.csv", "us/nrevss/WHO*.csv"], "US-CA"),
    "Denmark": (["world/stmf/input/DNKstmf.csv", "world/flunet/*_Europe.csv"], "DK"),
}


@pytest.mark.parametrize("place", CASES)
@pytest.mark.usefixtures("words_only")
def test_deaths_and_virology_of_different_publishers_name_the_virus_of_2016_17(shared, workspace, place):
    patterns, region = CASES[place]
    files = [file for pattern in patterns for file in sorted((shared / "data").glob(pattern))]
    add_settings(
        workspace, ANALYSIS + f'only = {{ region = "{region}", age = "all", sex = "all", cause = "all" }}'
    )
    workspace.ingest(files, start="2011-01-01", end="2017-03-31")
    workspace.run()
    document = document_of(workspace)
    assert document.subject == f"{place} · Deaths from all causes"
    assert "commonest virus is A(H3N2)" in first_page(document)
    assert ("borrowed from another region (United States)" in first_page(document)) == (place == "California")
