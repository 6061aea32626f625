"""Publishers' files join with no hand work, and a refused file changes nothing."""

import pytest

import surveillance
from surveillance.errors import InputError


@pytest.mark.parametrize(
    ("region", "patterns"),
    [
        ("JP", ["japan/estat_dashboard_deaths_monthly_1978*", "japan/flunet*2011*", "japan/idwr*2022*"]),
        ("US-TX", ["us/fluview-interactive/State*", "us/nrevss/WHO*"]),
        ("DK", ["world/stmf/input/DNK*", "world/flunet/*Europe.csv"]),
    ],
)
def test_deaths_find_the_virology_of_another_publisher(shared, region, patterns):
    files = [path for pattern in patterns for path in (shared / "data").glob(pattern)]
    only = {"region": region, "age": "all", "sex": "all", "cause": "all"}
    seasons = surveillance.estimate(files, "poisson", only=only, start="2011-07-01", end="2017-09-30")
    winter = seasons.set_index("season").loc["2016/17"]
    assert (winter.attribution, winter.excess > 0) == ("influenza", True)


def test_a_refused_file_leaves_the_workspace_as_it_was(shared, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    workspace = surveillance.Workspace(tmp_path).init()
    before = contents()
    with pytest.raises(InputError):
        workspace.ingest([shared / "cases/gap.csv", shared / "cases/cut_short.csv"])
    assert contents() == before
