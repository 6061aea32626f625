"""Kills `update` at random moments, and before each time that it moves or removes a file.

After each kill the workspace must pass `verify`, and the next pass must leave what an undisturbed one does.
Most kills go to a pass with no bulletin due, since drawing one takes long and writes little.
Run it as `python -m benchmarks.kills`, on Linux.
"""

import logging
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.killing import FRIDAY, MONDAY, faults_after_kill, trials, update_killed

KILLS = {FRIDAY: 60, MONDAY: 140}


def kill_passes(now: datetime, kills: int) -> Counter[str]:
    logging.disable()
    moments, tally = random.Random(kills), Counter[str]()
    with TemporaryDirectory() as folder, trials(Path(folder), now) as made:
        update_killed(made.copy())
        _, seconds = update_killed(undisturbed := made.copy())
        expected = made.outcome(undisturbed)
        assert ("issued" in expected["notices"], "failed" in expected["notices"]) == (now == FRIDAY, False)

        def trial(kind: str, **when: object) -> bool:
            killed, _ = update_killed(workspace := made.copy(), **when)
            if killed:
                faults = faults_after_kill(made, workspace, expected)
                tally.update([kind] + ["faults"] * bool(faults))
                print(f"{now:%A} {when}", *faults or ["whole"], file=sys.stderr, flush=True)
            return killed

        while tally["random"] < kills:
            trial("random", cpu_seconds=moments.uniform(0, seconds))
        for nth in count(1):
            if not trial("file", before=("", nth)):
                break
    return tally


def main() -> int:
    with ProcessPoolExecutor(len(KILLS), get_context("spawn")) as pool:
        tally = sum(pool.map(kill_passes, KILLS, KILLS.values()), Counter[str]())
    print(f"Kills at random moments: {tally['random']}; before a file is moved or removed: {tally['file']}.")
    print(f"Kills that left a fault: {tally['faults']}.")
    return int(tally["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
