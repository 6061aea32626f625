"""Many simulated weekly series with their virology, delivered whole each week as publishers do."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from surveillance import Workspace

WEEKS = 520
_FIRST_MONDAY = datetime(2010, 1, 4, tzinfo=UTC)
_REPORTED = (0.99, 0.97, 0.9, 0.7)
"""The share of the newest weeks' deaths that a delivery has."""


class Nation:
    def __init__(self, series: int, later_weeks: int = 0) -> None:
        random = np.random.default_rng(1)
        weeks = pd.date_range(_FIRST_MONDAY, periods=WEEKS + later_weeks, freq="7D")
        years = np.arange(len(weeks)) / 52.18
        season = np.round(years - 0.1).astype(int)
        peak, height = random.normal(0.1, 0.05, season[-1] + 1), random.uniform(0.1, 0.4, season[-1] + 1)
        activity = height[season] * np.exp(-0.5 * ((years - season - peak[season]) / 0.06) ** 2)
        shape = 1 + 0.08 * np.cos(2 * np.pi * years) + 0.01 * years + 0.5 * activity
        mean = np.geomspace(20, 2000, series)[:, None] * shape
        self.counts = random.poisson(mean * random.gamma(1000, 1 / 1000, mean.shape))
        self._positive = random.binomial(2000, activity + 0.002)
        self._periods = weeks.strftime("%G-W%V").to_numpy()
        self._regions = [f"area{number:05d}" for number in range(series)]

    def deaths(self, week: int = 0) -> pd.DataFrame:
        counts = self.counts[:, : WEEKS + week].copy()
        counts[:, -len(_REPORTED) :] = counts[:, -len(_REPORTED) :] * _REPORTED
        periods = np.tile(self._periods[: WEEKS + week], len(counts))
        regions = np.repeat(self._regions, WEEKS + week)
        return pd.DataFrame({"period": periods, "region": regions, "deaths": counts.ravel()})

    def viruses(self, week: int = 0) -> pd.DataFrame:
        table = pd.DataFrame({"period": self._periods, "virus": "a_h3", "positive": self._positive})
        return table.assign(tested=2000).head(WEEKS + week)

    def files(self, folder: Path, week: int = 0) -> list[Path]:
        paths = [folder / f"simulated-{name}-{week}.csv" for name in ("deaths", "viruses")]
        for path, table in zip(paths, (self.deaths(week), self.viruses(week)), strict=True):
            table.to_csv(path, index=False)
        return paths


def released(week: int = 0) -> datetime:
    return _FIRST_MONDAY + timedelta(weeks=WEEKS + week, days=4)


def new_workspace(folder: Path, method: str = "auto", more: str = "") -> Path:
    with (Workspace(folder).init().path / "surveillance.toml").open("a") as settings:
        settings.write(f'\n[analysis.main]\nmethod = "{method}"\n{more}\n')
    return folder
