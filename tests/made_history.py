"""A small monthly country, and the steps by which its workspace gets a history."""

from datetime import timedelta

import numpy as np
import pandas as pd

MONTHS = pd.period_range("2010-01", "2017-03", freq="M")
_WAVE = np.select([MONTHS.month == 1, MONTHS.month == 2, MONTHS.month == 12], [1.0, 0.7, 0.2], 0.0)
ACTIVITY = _WAVE * (0.6 + 0.2 * (MONTHS.year.to_numpy() % 4))


def deaths(last="2017-03", region="Aland", **changed):
    """`changed` adds deaths to months, as in m2016_01=500."""
    noise = np.random.default_rng(1).normal(0, 25, len(MONTHS))
    usual = MONTHS.days_in_month.to_numpy() * (100 + 8 * np.cos((MONTHS.month.to_numpy() - 1) * np.pi / 6))
    counts = pd.Series(np.round(usual + 900 * ACTIVITY + noise), MONTHS.astype(str))
    for month, more in changed.items():
        counts[month[1:].replace("_", "-")] += more
    return pd.DataFrame({"period": counts.index, "region": region, "deaths": counts.array}).query(
        "period <= @last", local_dict={"last": last}
    )


def viruses(last="2017-03", scale=1.0):
    positive = np.round(5 + 300 * ACTIVITY * np.where(MONTHS.year == 2016, scale, 1))
    rows = {"period": MONTHS.astype(str), "region": "Aland", "virus": "a_h3", "positive": positive}
    table = pd.DataFrame(rows).assign(tested=1000)
    return table[table["period"] <= last]


def people(growth=0.0):
    years = np.arange(2010, 2018)
    counts = np.round(4e6 * (1 + growth) ** np.maximum(years - 2014, 0))
    return pd.DataFrame({"period": years.astype(str), "region": "Aland", "population": counts})


def settle(workspace, text):
    """Replaces what an earlier call added to the settings, and keeps the rest."""
    path, mark = workspace.path / "surveillance.toml", "\n# The test's own\n"
    path.write_text(path.read_text().partition(mark)[0] + mark + text)


def analyse(workspace, method="serfling", more=""):
    settle(workspace, f'[analysis.main]\nmethod = "{method}"\n{more}\n')


def step(workspace, clock, *files):
    """A week later: loads the files and runs. Gives the run's number."""
    clock.now += timedelta(weeks=1)
    if files:
        assert {receipt.status for receipt in workspace.ingest(files)} == {"accepted"}
    return workspace.run().run_id
