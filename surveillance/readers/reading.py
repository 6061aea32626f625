"""What a reader makes of a file."""

from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from surveillance.readers.options import ReadOptions


@dataclass(frozen=True, eq=False)
class Reading:
    """One source's observations as one file stated them at one time: a delivery to be."""

    source: str
    observations: pd.DataFrame
    """OBSERVATION_COLUMNS and PLACE_COLUMNS, checked, with one row for each key and period."""
    known_at: datetime | None = None
    """When the file says that it was released, in UTC."""


@dataclass(frozen=True, eq=False)
class ReadFile:
    name: str
    sha256: str
    """Of the bytes as received."""
    archived: bytes
    """The bytes as received; for a line list, the counts in their place."""
    layout: str
    readings: tuple[Reading, ...]
    options: ReadOptions
    """What reading the archived bytes again takes, and nothing that had no effect."""
    notes: tuple[str, ...] = ()
    """For the receipt: the calendar taken, unused columns, deaths of unknown week."""
    warnings: tuple[str, ...] = ()
