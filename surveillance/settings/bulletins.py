"""Settings for bulletins."""

from typing import Literal

from pydantic import Field

from surveillance.settings.section import Section
from surveillance.vocabulary.selection import Selection


class HeadlineSettings(Section):
    """The part of a bulletin's settings that decides what a run fits."""

    headline: str | None = Field(None, description="The analysis that the bulletin reports")
    only: Selection = Field(Selection(), description="The series that it shows")
    source: str | None = Field(None, description="The headline series' source")
    region: str | None = Field(None, description="The headline series' region")
    age: str | None = Field(None, description="The headline series' age group")
    sex: str | None = Field(None, description="The headline series' sex")
    cause: str | None = Field(None, description="The headline series' cause of death")
    period_kind: Literal["week", "month"] | None = Field(None, description="Weeks or months")
    compare: bool | tuple[str, ...] | None = Field(
        None,
        description="The methods to fit beside the headline; `true` for all that suit the data, "
        "which is the default while no analysis is set",
    )


class BulletinSettings(HeadlineSettings):
    """`[bulletin.NAME]`."""

    schedule: str | None = Field(None, description="When it is due; unset, after each new run")
