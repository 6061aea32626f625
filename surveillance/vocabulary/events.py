"""Spans that are no guide to usual mortality and no work of influenza."""

from dataclasses import dataclass

from surveillance.vocabulary.periods import Period, parse_span


@dataclass(frozen=True)
class Event:
    name: str
    span: Period


COVID19 = Event("covid19", parse_span("2020-03-01..2022-12-31"))
