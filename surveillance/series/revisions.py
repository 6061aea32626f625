"""How a series' counts stood at each of its releases."""

from dataclasses import dataclass

from surveillance.vocabulary.timeline import Days, Floats, Timeline


@dataclass(frozen=True, eq=False)
class Revisions:
    timeline: Timeline
    known_at: Days
    """The time of each release that changed the series, in order."""
    values: Floats
    """One row a release and one column a period: the count as then known, else NaN."""
