"""Asking what was said, from what, and why it moved."""

from typing import TYPE_CHECKING

from surveillance.errors import UsageError
from surveillance.store.store import frame_of
from surveillance.workspace.base import Base

if TYPE_CHECKING:
    import pandas as pd

_A_DAY_SECONDS = 86_400


class Auditing(Base):
    def sql(self, query: str, *, seconds: float = 60) -> "pd.DataFrame":
        """One SELECT on what analysts see. It can write nothing and read no other file."""
        if not 0 < seconds <= _A_DAY_SECONDS:
            raise UsageError(f"The time limit must be above 0 and at most {_A_DAY_SECONDS:,} seconds.")
        with self._reading() as (store, _):
            return frame_of(store.backend.ask(store.connection, query, seconds))
