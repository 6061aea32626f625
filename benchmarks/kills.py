"""Kills `update` at random moments, and before each of its changes to a file.

After each kill the workspace must pass `verify`, and the next pass must leave what an undisturbed one does.
Run it as `python -m benchmarks.kills [KILLS]`, on Linux.
"""

import logging
import random
import sys
from collections import Counter
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.killing import faults_after_kill, trials, update_killed


def main(kills: int = 200) -> int:
    logging.getLogger("surveillance").setLevel(logging.CRITICAL)
    moments, tally = random.Random(8), Counter[str]()
    with TemporaryDirectory() as folder, trials(Path(folder)) as made:
        update_killed(made.copy())
        _, seconds = update_killed(undisturbed := made.copy())
        expected = made.outcome(undisturbed)
        assert expected["notices"] == ["held", "issued", "refused"]
        print(f"An undisturbed pass takes {seconds:.1f} s of CPU.", flush=True)

        def trial(kind: str, **when: object) -> bool:
            killed, _ = update_killed(workspace := made.copy(), **when)
            if killed:
                faults = faults_after_kill(made, workspace, expected)
                tally.update([kind] + ["faults"] * bool(faults))
                print(when, *faults or ["whole"], file=sys.stderr, flush=True)
            return killed

        while tally["random"] < kills:
            trial("random", cpu_seconds=moments.uniform(0, seconds))
        for nth in count(1):
            if not trial("file", before=("", nth)):
                break
    print(f"Kills at random moments: {tally['random']}; before a file is moved or removed: {tally['file']}.")
    print(f"Kills that left a fault: {tally['faults']}.")
    return int(tally["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
