"""Small simulated files for an inbox, and settings under which a pass is quick."""

import math
import os
import random
from datetime import date, timedelta

ONE_SERIES = '[analysis.main]\nmethod = "serfling"\n'
ON_FRIDAYS = '[bulletin.weekly]\nschedule = "fri 09:00"\n'
"""The tests' clock starts on a Monday, so no PDF is made until a test moves it."""
FIRST_WEEK = date(2022, 6, 6)


def deaths(weeks=200, *, region="Simuland", first=0, times=1.0):
    noise = random.Random(1)
    counts = [
        1000 + 120 * math.cos(2 * math.pi * (week - 32) / 52.18) + noise.gauss(0, 25) for week in range(weeks)
    ]
    rows = (
        f"simulated,{FIRST_WEEK + timedelta(weeks=week)},{region},{round(counts[week] * times)}\n"
        for week in range(first, weeks)
    )
    return "source,week_starting,region,deaths\n" + "".join(rows)


def configure(workspace, *blocks):
    with (workspace.path / "surveillance.toml").open("a") as file:
        file.write("\n" + "\n".join(blocks) + "\n")


def drop(workspace, name, content, *, at=1_000_000_000):
    """As a file that has lain there for long, so that no pass waits for it."""
    path = workspace.path / "inbox" / name
    hidden = workspace.path / "inbox" / ".arriving"
    hidden.write_bytes(content.encode() if isinstance(content, str) else content)
    os.utime(hidden, (at, at))
    path.parent.mkdir(exist_ok=True)
    return hidden.rename(path)


def inbox(workspace):
    folder = workspace.path / "inbox"
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())


def column(workspace, query):
    return workspace.sql(query).iloc[:, 0].tolist()


def actions(workspace, action):
    return column(workspace, f"SELECT subject FROM audit_log WHERE action = '{action}' ORDER BY entry_id")


def needs(workspace):
    return {line.item: line.text for line in workspace.status().lines if line.needs_person}
