"""Messages go to standard error, and become the exit status."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import click

from surveillance.errors import SurveillanceError

FAILED, REFUSED = 1, 2


class _Console(logging.Handler):
    failed = False
    timed = False

    def emit(self, record: logging.LogRecord) -> None:
        self.failed |= record.levelno >= logging.ERROR
        lead = {logging.WARNING: "Warning: ", logging.ERROR: "Error: "}.get(record.levelno, "")
        if self.timed:
            lead = f"{datetime.fromtimestamp(record.created, UTC):%Y-%m-%dT%H:%M:%SZ} {lead}"
        # On a terminal, a progress bar may stand on this line.
        clear = "\r\x1b[K" if sys.stderr.isatty() else ""
        click.echo(clear + printable(lead + self.format(record)), err=True)


@contextmanager
def reported() -> Iterator[None]:
    """A user's mistake exits with 2. An error that the library logged, and went on from, exits with 1."""
    log, console = logging.getLogger("surveillance"), _Console()
    level = log.level
    log.addHandler(console)
    log.setLevel(logging.INFO)
    try:
        yield
    except SurveillanceError as error:
        click.echo(printable(str(error)), err=True)
        raise SystemExit(REFUSED) from error
    except BrokenPipeError:
        raise
    except OSError as error:
        click.echo(f"{error.filename or 'The system'}: {error.strerror or error}.", err=True)
        raise SystemExit(FAILED) from error
    finally:
        log.removeHandler(console)
        log.setLevel(level)
    if console.failed:
        raise SystemExit(FAILED)


@contextmanager
def service_log() -> Iterator[None]:
    """A service's messages carry their time, and an error that it lived through does not fail its stop."""
    consoles = [one for one in logging.getLogger("surveillance").handlers if isinstance(one, _Console)]
    for console in consoles:
        console.timed = True
    yield
    for console in consoles:
        console.failed = False


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(char if char >= " " or char in "\n\t" else repr(char)[1:-1] for char in text)
