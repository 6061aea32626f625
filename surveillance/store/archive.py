"""Every original, named by its SHA-256."""

import hashlib
from pathlib import Path

from surveillance.store.durable import READ_ONLY, write_whole
from surveillance.store.layout import Layout


def name_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def keep(layout: Layout, data: bytes) -> None:
    """A file that is there already stays as it is, so that `verify` still finds any damage to it."""
    path = original(layout, name_of(data))
    if not path.exists():
        write_whole(path, data, READ_ONLY)


def original(layout: Layout, sha256: str) -> Path:
    return layout.archive / sha256
