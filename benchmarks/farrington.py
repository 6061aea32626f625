"""Farrington's CPU time per series and week: ours through the public call, R's, and a statsmodels loop's.

Run from the project's root: python -m benchmarks.farrington. It needs Debian's r-cran-surveillance.
The counts are simulated. The peers are slow, so they run on a few of the series and the last weeks.
"""

import logging
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import TypeVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import surveillance
from tests.farrington_loop import judge_week

SERIES, HISTORY, WEEKS = 100, 264, 520
PEER_SERIES, PEER_WEEKS, ROUNDS = 4, 104, 3
TARGET = 200

Result = TypeVar("Result")


def simulated_counts() -> pd.DataFrame:
    """A column for each series, from 5 to 5,000 deaths a week."""
    random = np.random.default_rng(1)
    years = np.arange(HISTORY + WEEKS)[:, None] / 52.18
    levels = np.geomspace(5, 5000, SERIES)
    mean = levels * np.exp(0.12 * np.cos(2 * np.pi * years) + random.normal(0, 0.01, SERIES) * years)
    counts = random.poisson(mean * random.gamma(400, 1 / 400, mean.shape))
    weeks = pd.date_range("2004-01-05", periods=len(years), freq="7D", name="period")
    return pd.DataFrame(
        counts, weeks, pd.Index([f"area{number:03d}" for number in range(SERIES)], name="region")
    )


def timed(job: Callable[[], Result]) -> tuple[float, Result]:
    started = time.process_time()
    result = job()
    return time.process_time() - started, result


def ours(counts: pd.DataFrame, variant: str, scale: str, folder: Path) -> tuple[float, pd.DataFrame]:
    """Reading the frame and building the table are timed. Only the weeks that R can judge are credited."""
    frame = counts.set_axis(counts.index.strftime("%G-W%V")).rename_axis("period").stack()
    deaths = frame.rename("deaths").reset_index()
    # One process, or the clock would miss the work of the others.
    settings = folder / "surveillance.toml"
    settings.write_text("[compute]\nworkers = 1\n")
    seconds, table = timed(
        lambda: surveillance.estimate(
            deaths, "farrington", by="period", settings=settings, variant=variant, scale=scale
        )
    )
    thresholds = table.pivot(index="period_start", columns="region", values="threshold")
    return seconds / (counts.shape[1] * WEEKS), thresholds.tail(PEER_WEEKS)


def in_r(counts: pd.DataFrame, variant: str, folder: Path) -> tuple[float, np.ndarray]:
    """Starting R and loading the counts are not timed."""
    given, bounds = folder / "counts.csv", folder / "bounds.csv"
    counts.to_csv(given)
    command = ["Rscript", Path(__file__).with_suffix(".R"), given, variant, str(PEER_WEEKS), bounds]
    seconds = float(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout)
    return seconds / (PEER_SERIES * PEER_WEEKS), pd.read_csv(bounds).to_numpy()


def in_statsmodels(counts: pd.DataFrame, variant: str) -> tuple[float, np.ndarray]:
    weeks = list(enumerate(counts.index.date))[-PEER_WEEKS:]
    columns = counts.to_numpy(float).T
    seconds, bounds = timed(
        lambda: [[judge_week(deaths, day, week, variant)[1] for deaths in columns] for week, day in weeks]
    )
    return seconds / (PEER_SERIES * PEER_WEEKS), np.array(bounds)


def compare(counts: pd.DataFrame, variant: str, folder: Path) -> bool:
    sample = counts.iloc[:, np.linspace(0, SERIES - 1, PEER_SERIES).astype(int)]
    published = ours(sample, variant, "published", folder)[1]
    rounds = []
    for _ in range(ROUNDS):
        our_time, thresholds = ours(counts, variant, "r", folder)
        r_time, r_bounds = in_r(sample, variant, folder)
        loop_time, loop_bounds = in_statsmodels(sample, variant)
        np.testing.assert_allclose(thresholds[sample.columns], r_bounds, rtol=1e-6)
        np.testing.assert_allclose(published, loop_bounds, rtol=1e-3)
        rounds.append((our_time, r_time, loop_time))
    our_time, r_time, loop_time = map(median, zip(*rounds, strict=True))
    print(
        f"farrington variant={variant}: {our_time * 1e3:.4f} ms; "
        f"R {r_time * 1e3:.2f} ms, {r_time / our_time:.0f} times ours (target {TARGET}); "
        f"statsmodels {loop_time * 1e3:.2f} ms, {loop_time / our_time:.0f} times ours"
    )
    return r_time / our_time >= TARGET


def main() -> int:
    if not shutil.which("Rscript"):
        sys.exit("R is not installed. On Debian: apt-get install r-cran-surveillance")
    logging.disable(logging.WARNING)
    print(
        f"CPU time per series and week, median of {ROUNDS} rounds; {SERIES} simulated series x {WEEKS} weeks"
    )
    counts = simulated_counts()
    with TemporaryDirectory() as folder, threadpool_limits(1):
        met = [compare(counts, variant, Path(folder)) for variant in ("noufaily", "1996")]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
