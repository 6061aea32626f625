"""A bulletin as finished text and drawings. Templates only lay these out."""

from dataclasses import dataclass
from typing import Literal

from markupsafe import Markup

from surveillance.store.bulletins import Figure
from surveillance.vocabulary.periods import Period


@dataclass(frozen=True)
class Text:
    text: str
    aside: str = ""
    """Small print: a citation, or the English message that the text stands for."""
    lead: str = ""
    kind: Literal["text"] = "text"


@dataclass(frozen=True)
class Listing:
    title: str
    items: list[Text]
    kind: Literal["listing"] = "listing"


@dataclass(frozen=True)
class Mark:
    """A place across a drawing, from 0 to 100."""

    at: float
    label: str


@dataclass(frozen=True)
class Bar:
    """A dot and its range, each from 0 to 100."""

    low: float
    dot: float
    high: float
    hollow: bool
    drawn: bool


@dataclass(frozen=True)
class Cell:
    text: str
    range: str = ""
    tone: Literal["number", "words", "faint", "alert", "date", "code"] = "number"
    bar: Bar | None = None


@dataclass(frozen=True)
class Row:
    label: str
    cells: list[Cell]
    strong: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    head: list[str]
    """The labels' heading first."""
    rows: list[Row]
    note: str = ""
    axis: tuple[Mark, ...] = ()
    """The scale of the last column, where that holds bars."""
    kind: Literal["table"] = "table"


@dataclass(frozen=True)
class Key:
    """One entry of a legend."""

    label: str
    shape: Literal["line", "dashes", "area", "circle", "triangle", "dot"]
    colour: str


@dataclass(frozen=True)
class Panel:
    label: str
    """The unit of its upright axis, or its group in a grid."""
    svg: Markup


@dataclass(frozen=True)
class Chart:
    title: str
    description: str
    """For those who cannot see it."""
    panels: list[Panel]
    keys: list[Key]
    note: str = ""
    columns: int = 1
    kind: Literal["chart"] = "chart"


@dataclass(frozen=True)
class Strip:
    label: str
    description: str
    cells: list[Key | None]


@dataclass(frozen=True)
class HeatMap:
    title: str
    strips: list[Strip]
    columns: int
    cells: int
    axis: tuple[Mark, ...]
    keys: list[Key]
    note: str
    kind: Literal["heat_map"] = "heat_map"


Block = Text | Listing | Table | Chart | HeatMap


@dataclass(frozen=True)
class Part:
    title: str
    blocks: list[Block]
    left_out: str = ""
    """Why it has no blocks."""


@dataclass(frozen=True)
class KeyFigure:
    label: str
    cell: Cell
    scope: str = ""


@dataclass(frozen=True)
class Answer:
    verdict: str
    alert: bool
    sentences: list[str]
    key_figures: list[KeyFigure]
    chart: Chart | None
    caveats: list[str]


@dataclass(frozen=True)
class Remarks:
    html: Markup
    author: str | None
    outdated: bool


@dataclass(frozen=True)
class Printed:
    """A figure, with the series and method that the CSV gives beside it."""

    figure: Figure
    about: tuple[str, ...]


@dataclass(frozen=True)
class Document:
    lang: str
    kind: str
    title: str
    subject: str
    issuer: str | None
    edition: str
    draft: bool
    simulated: bool
    correction: str | None
    period: Period | None
    facts: list[KeyFigure]
    answer: Answer
    commentary: Remarks | None
    who: Part
    viruses: Part
    season: Part
    changes: Part
    method: Part
    new_signals: list[str]
    printed: list[Printed]
    basis: str
    """A digest of the first page's figures."""
