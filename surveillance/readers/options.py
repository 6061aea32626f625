"""What a user can tell the readers. Stored with each delivery, so that it can be read again."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from surveillance.vocabulary.periods import Calendar


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Assumptions(_Strict):
    """`--assume`: what a file does not say."""

    region: str | None = Field(None, description="The region, for a file that names none")
    calendar: Calendar | None = Field(None, description="The calendar of week numbers")
    cause: str | None = Field(None, description="The cause of death, for a file that names none")
    source: str | None = Field(None, description="The name of the source")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="The order of day and month")


class Limits(_Strict):
    """`[limits]`: past these, a file is refused quickly."""

    file_bytes: int = Field(2_000_000_000, gt=0, description="The size of a file after unpacking")
    rows: int = Field(50_000_000, gt=0, description="Rows in a file")
    columns: int = Field(20_000, gt=0, description="Columns in a file")
    cell_bytes: int = Field(32_000, gt=0, description="The size of one cell")


class ColumnMapping(_Strict):
    """`[mapping.NAME]`: a user's own layout."""


class ReadOptions(_Strict):
    assume: Assumptions = Assumptions()
    limits: Limits = Limits()
    mappings: dict[str, ColumnMapping] = {}
