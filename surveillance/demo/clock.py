"""A clock for living through a winter in seconds."""

from dataclasses import dataclass
from datetime import datetime


@dataclass
class SetClock:
    """Shows the time that it was last set to."""

    now: datetime

    def __call__(self) -> datetime:
        return self.now
