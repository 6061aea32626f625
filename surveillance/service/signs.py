"""Small files that tell `status` of the last pass and backup, without the store or its lock."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from surveillance.store.durable import write_whole
from surveillance.store.layout import Layout

Deed = Literal["pass", "backup", "restore"]


@dataclass(frozen=True)
class Sign:
    at: datetime
    text: str
    failed: bool = False
    problems: tuple[str, ...] = ()
    """Why notices are not getting through."""


_JSON = TypeAdapter(Sign)


def sign_path(layout: Layout, deed: Deed) -> Path:
    return layout.private / f"last-{deed}.json"


def leave_sign(layout: Layout, deed: Deed, sign: Sign) -> None:
    write_whole(sign_path(layout, deed), _JSON.dump_json(sign))


def read_sign(layout: Layout, deed: Deed) -> Sign | None:
    try:
        return _JSON.validate_json(sign_path(layout, deed).read_bytes())
    except (FileNotFoundError, ValidationError):
        return None
