"""Opens a store to check it: no other command writes meanwhile, and nothing is published or mended."""

from collections.abc import Iterator
from contextlib import contextmanager

from surveillance.errors import WorkspaceError
from surveillance.store.integrity import UNREADABLE, cannot_read
from surveillance.store.layout import Layout
from surveillance.store.migration import is_current
from surveillance.store.opening import existing, explained, locked
from surveillance.store.store import Clock, Store


class Damaged(Exception):
    """A store or an export that cannot be read far enough to be checked."""


@contextmanager
def examining(layout: Layout, clock: Clock) -> Iterator[Store]:
    with explained(layout), locked(layout), existing(layout) as backend:
        try:
            with backend.connect(write=True) as connection:
                if not is_current(connection):
                    raise WorkspaceError(
                        "This workspace has an earlier release's format.", "Upgrade it: surveillance run"
                    )
                yield Store(layout, backend, connection, clock)
        except UNREADABLE as error:
            raise Damaged(cannot_read("It", error)) from error
