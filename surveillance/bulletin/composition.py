"""Puts a bulletin together from a run."""

from dataclasses import dataclass

from surveillance.bulletin.edition import Edition
from surveillance.settings.model import Settings
from surveillance.store.bulletins import Figure
from surveillance.store.results import rows_of_fits
from surveillance.store.runs import headlines
from surveillance.store.store import Store


@dataclass(frozen=True)
class Answer:
    sentences: list[str]


@dataclass(frozen=True)
class Document:
    title: str
    answer: Answer
    figures: list[Figure]
    new_signals: tuple[str, ...] = ()
    kind: str = "weekly"
    basis: str = ""
    period: None = None
    commentary: None = None


def compose(store: Store, settings: Settings, edition: Edition) -> Document:
    run_id = edition.run.run_id
    fit_id = headlines(store, run_id)[edition.name].fit_id
    sentences, figures = [], []
    for row in rows_of_fits(store, "fit_season", [fit_id]).dropna(subset="excess").tail(1).itertuples():
        for column in ("excess", "excess_low", "excess_high"):
            value = getattr(row, column)
            place = fit_id, "season_estimates", column, row.season
            figures.append(
                Figure(f"answer.{column}", value, round(value), f"{value:,.0f}", False, run_id, *place)
            )
        sentences.append(
            "Excess deaths in {}: {} ({} to {}).".format(row.season, *(one.text for one in figures))
        )
    return Document("Influenza mortality bulletin", Answer(sentences), figures)
