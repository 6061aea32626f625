"""Moves a workspace's store from DuckDB to PostgreSQL."""

import json
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

from surveillance.errors import UsageError, WorkspaceError
from surveillance.settings.store import StoreSettings
from surveillance.store.copying import copy_rows
from surveillance.store.duck import Duck, checkpoint
from surveillance.store.durable import write_whole
from surveillance.store.layout import Layout
from surveillance.store.opening import current, explained, locked, postgres_at
from surveillance.store.store import Clock, Store

MOVE = "move"


@dataclass(frozen=True)
class Moved:
    url: str
    rows: int
    former_store: Path
    """The DuckDB file as it was. Nothing reads it any more."""


def move_store(layout: Layout, clock: Clock, settings: StoreSettings) -> Moved:
    """One transaction. If the command is cut short after it, the next one only finishes the rest."""
    assert settings.url is not None
    duck, postgres = Duck(layout), postgres_at(settings)
    with explained(layout), locked(layout), duck.explained(), postgres.explained():
        if not duck.exists():
            raise UsageError("This workspace has no DuckDB store to move.")
        new_settings = _settings_with(layout.settings, settings.url)
        with current(duck) as old, postgres.connect(write=True) as new:
            source = Store(layout, duck, old, clock)
            target = replace(source, backend=postgres, connection=new)
            with target.transaction():
                postgres.set_up(new)
                rows = _fill(source, target, settings.url)
            checkpoint(old)
        write_whole(layout.settings, new_settings, layout.settings.stat().st_mode)
        # Left in place, the analysts' copy would go on showing old figures as the latest.
        layout.published.unlink(missing_ok=True)
        return Moved(settings.url, rows, layout.working.replace(layout.private / "before-move.duckdb"))


def _fill(source: Store, target: Store, url: str) -> int:
    from surveillance.store.journal import logged

    entries, head = source.head()
    if target.head()[0] == 0:
        rows = copy_rows(source, target)
        target.log(MOVE, "to PostgreSQL", rows=rows, head=head)
        return rows
    for move in logged(target, MOVE, last=1):
        if move.detail["head"] == head and target.head()[0] == entries + 1:
            return int(move.detail["rows"])
    raise WorkspaceError(f"{url} holds a store already.", "Name an empty database. Nothing was changed.")


def _settings_with(path: Path, url: str) -> bytes:
    """The file as it is, with the URL added."""
    said = path.read_bytes()
    stated = tomllib.loads(said.decode("utf-8-sig")).get("store")
    if stated is None:
        return said + f"\n[store]\nurl = {json.dumps(url, ensure_ascii=False)}\n".encode()
    if stated.get("url") != url:
        cure = "Set the url there, and run `surveillance move` without one."
        raise UsageError(f"{path.name} has a [store] table without this URL.", cure)
    return said
