"""Opens a workspace's store: one writer at a time, and any number of readers beside it."""

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb
from filelock import FileLock, Timeout
from sqlalchemy import Connection, func, select
from sqlalchemy.exc import DBAPIError

from surveillance.errors import SurveillanceError, WorkspaceError
from surveillance.store.backend import Backend
from surveillance.store.duck import Duck
from surveillance.store.layout import Layout
from surveillance.store.migration import is_current
from surveillance.store.store import Clock, Store
from surveillance.store.tables.base import audit_entry

log = logging.getLogger(__name__)

LONGEST_WAIT_SECONDS = 900
_FULL = ("No space left", "Disk quota exceeded", "File too large")


def create_store(layout: Layout, clock: Clock) -> None:
    layout.private.mkdir(parents=True, exist_ok=True)
    backend = Duck(layout)
    with _explained(layout), _locked(layout):
        if not backend.exists() and not layout.published.exists():
            backend.upgrade()
    with writing(layout, clock):
        pass


@contextmanager
def writing(layout: Layout, clock: Clock) -> Iterator[Store]:
    """Whatever was committed is published at the end, also after a refusal or an earlier crash."""
    backend = _existing(layout)
    with _explained(layout), _locked(layout):
        store = Store(layout, backend, _current(backend), clock)
        try:
            yield store
        except SurveillanceError:
            _publish(store)
            raise
        else:
            _publish(store)
        finally:
            store.connection.close()


@contextmanager
def reading(layout: Layout, clock: Clock) -> Iterator[Store]:
    """The store as analysts see it. It waits for no writer, and needs no right to write."""
    backend = _existing(layout)
    with _explained(layout):
        connection = _published(backend)
        if connection is None:
            with writing(layout, clock):
                pass
            connection = backend.connect(write=False)
        with connection:
            yield Store(layout, backend, connection, clock)


def _existing(layout: Layout) -> Backend:
    backend = Duck(layout)
    if not backend.exists():
        cure = "Restore a backup."
        if layout.published.exists():
            cure = f"Restore a backup, or put a writable copy of {layout.published.name} in its place."
        raise WorkspaceError(f"The store {layout.working} is missing.", cure)
    return backend


def _current(backend: Backend) -> Connection:
    if connection := _if_current(backend.connect(write=True)):
        return connection
    log.info("Upgrading the workspace to this release's format.")
    backend.upgrade()
    return backend.connect(write=True)


def _published(backend: Backend) -> Connection | None:
    try:
        return _if_current(backend.connect(write=False))
    except duckdb.IOException:
        return None


def _if_current(connection: Connection) -> Connection | None:
    current = False
    try:
        current = is_current(connection)
    finally:
        if not current:
            connection.close()
    return connection if current else None


def _publish(store: Store) -> None:
    last_change = select(func.max(audit_entry.c.entry_id)).where(audit_entry.c.seals != "{}")
    entries = store.head()[0], store.rows(last_change)[0][0] or 0
    store.connection.close()
    store.backend.publish(*entries)


@contextmanager
def _locked(layout: Layout) -> Iterator[None]:
    lock = FileLock(layout.lock)
    try:
        lock.acquire(timeout=1)
    except Timeout:
        log.info("Another command is writing to this workspace. Waiting for it.")
        try:
            lock.acquire(timeout=LONGEST_WAIT_SECONDS)
        except Timeout as error:
            raise WorkspaceError(
                f"Another command has held {layout.root} for over {LONGEST_WAIT_SECONDS // 60} minutes.",
                "Try again when it has ended. Nothing was changed.",
            ) from error
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _explained(layout: Layout) -> Iterator[None]:
    """What the disk does to the store is the operator's to mend, and gets a sentence."""
    try:
        yield
    except (OSError, DBAPIError, duckdb.Error) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        if any(words in str(cause) for words in _FULL):
            cure = "Free some space and run the command again. What was stored before is whole."
            raise WorkspaceError(f"The disk that holds {layout.root} is full.", cure) from error
        if isinstance(cause, OSError) and cause.errno in (errno.EACCES, errno.EROFS):
            cure = "Run the command as the workspace's owner."
            raise WorkspaceError(f"{cause.filename}: {cause.strerror}.", cure) from error
        if isinstance(cause, duckdb.IOException | duckdb.SerializationException):
            cure = "Close any program that has the working store open. If it is damaged, restore a backup."
            raise WorkspaceError(f"The store cannot be used: {cause}", cure) from error
        raise
