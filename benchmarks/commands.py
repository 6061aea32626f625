"""Single commands: loading a million rows, refitting ten series of 1,000, and doing nothing."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import SHARED, Cost, Figure, command, middle, python, time_ratio
from benchmarks.simulated import WEEKS, Nation, new_workspace, released
from surveillance import Workspace

ROUNDS = 3
CITIES = SHARED / "us" / "122-cities" / "cities_plain.csv.gz"


def ingest(folder: Path, full: bool) -> Iterator[Figure]:
    parsing, loading = [], []
    for number in range(ROUNDS):
        workspace = new_workspace(folder / str(number))
        parsing.append(python("-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", CITIES))
        loading.append(command(workspace, "ingest", CITIES, "--assume", "calendar=mmwr"))
    yield time_ratio("ingest of the 122 cities / parsing with pandas", middle(loading), middle(parsing), 6)
    yield Figure("ingest of the 122 cities, peak MB", max(cost.megabytes for cost in loading), 1000)


def refit(folder: Path, full: bool) -> Iterator[Figure]:
    """With five releases behind it, so that every series is nowcast, as in a workspace in use."""
    nation, workspace = Nation(1000, 5), new_workspace(folder / "nation")
    for week in range(5):
        Workspace(workspace).ingest(nation.files(folder, week), known_at=released(week))
    whole = command(workspace, "run")
    deaths = nation.deaths(4)
    deaths.loc[deaths.index[WEEKS // 2 :: 100 * (WEEKS + 4)], "deaths"] += 1
    Workspace(workspace).ingest(deaths, known_at=released(5))
    few = [command(shutil.copytree(workspace, folder / str(number)), "run") for number in range(ROUNDS)]
    fits = Workspace(folder / "0").sql("SELECT count(DISTINCT fit_id) - 1000 AS new FROM fits")
    yield Figure("fits computed after a delivery revises 10 of 1,000 series", fits["new"][0], 10)
    yield time_ratio("that run / the full run", middle(few), whole, 0.2)
    yield from _idle(folder / "0")


def _idle(workspace: Path) -> Iterator[Figure]:
    # This one issues the bulletin, and leaves the next nothing to do.
    command(workspace, "update")
    rounds: list[tuple[Cost, ...]] = [
        (python("-c", "import statsmodels.api"), command(workspace, "update"), command(workspace, "--help"))
        for _ in range(2 * ROUNDS + 1)
    ]
    importing, updating, helping = map(middle, zip(*rounds, strict=True))
    yield time_ratio("update with nothing to do / importing statsmodels.api", updating, importing, 1)
    yield time_ratio("--help / importing statsmodels.api", helping, importing, 1)
