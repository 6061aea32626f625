"""The verdict and the first sentence: where deaths stand against what is expected."""

import math
from dataclasses import dataclass

from surveillance.bulletin.context import Context
from surveillance.bulletin.document import Cell, KeyFigure
from surveillance.bulletin.ledger import Result
from surveillance.bulletin.marks import last_row

_NAME = "period"


@dataclass(frozen=True)
class Level:
    verdict: str
    alert: bool
    sentences: list[str]
    key_figure: KeyFigure | None = None


def latest_level(context: Context) -> Level:
    """Only a complete count can show that deaths were as expected, or fewer. Any count can signal."""
    say, periods, latest = context.language.say, context.material.periods, context.material.latest
    complete = last_row(periods[periods["counted"] & ~periods["incomplete"]])
    tail = periods[periods["period_start"] > complete.period_start] if complete else periods
    signals = tail[tail["signal"]]
    if latest.signal:
        sure = not latest.nowcast_low <= latest.threshold
        verdict = (
            say("Deaths were above the expected level in {period}", period=context.when(latest))
            if sure
            else say("Deaths were probably above the expected level in {period}", period=context.when(latest))
        )
        return _level(context, verdict, latest, alert=True)
    if len(signals) or (complete and complete.signal):
        peak = last_row(signals.sort_values("z")) or complete
        verdict = say("Deaths rose above the expected level; the latest counts are still incomplete")
        return _level(context, verdict, peak, alert=True)
    if complete is None:
        verdict = say("The counts are too incomplete to judge")
        return Level(
            verdict, False, [say("No count is complete yet, and none is above the threshold so far.")]
        )
    return _level(context, _quiet_verdict(context, complete, len(tail) > 0), complete, alert=False)


def season_level(context: Context) -> Level:
    """For an end-of-season report: the season's peak in place of the latest period."""
    say, material = context.language.say, context.material
    rows, season = material.season_periods, material.season
    signals = rows[rows["signal"]]
    if len(signals):
        count = context.periods(len(signals))
        verdict = say(
            "Deaths were above the expected level in {count} of {season}", count=count, season=season
        )
        return _level(context, verdict, last_row(signals.sort_values("z")), alert=True, peak=True)
    judged = rows[~rows["incomplete"] & rows["z"].notna()]
    if len(judged) < len(rows):
        verdict = say("No signal so far in {season}, but not every count can be judged", season=season)
    else:
        verdict = say("Deaths stayed under the threshold throughout {season}", season=season)
    if judged.empty:
        return Level(verdict, False, [])
    return _level(context, verdict, last_row(judged.sort_values("z")), alert=False, peak=True)


def _quiet_verdict(context: Context, row: Result, waiting: bool) -> str:
    say, period = context.language.say, context.when(row)
    if row.hidden:
        return say("Deaths in {period} were too few to show", period=period)
    if math.isnan(row.threshold):
        return say("There is no baseline to judge {period} by", period=period)
    if row.judged < row.expected_low:
        verdict = say("Deaths were below the expected range in {period}", period=period)
    else:
        verdict = say("Deaths were within the expected range in {period}", period=period)
    return say("{verdict}; later counts are still incomplete", verdict=verdict) if waiting else verdict


def _level(context: Context, verdict: str, row: Result, *, alert: bool, peak: bool = False) -> Level:
    say, ledger = context.language.say, context.ledger
    label, period = say("Deaths in {period}", period=context.when(row)), context.when(row)
    if row.hidden:
        cell = Cell(ledger.words(_NAME, row, "observed", say("hidden")), tone="faint")
        sentence = say("The count for {period} is small, and is hidden to protect privacy.", period=period)
        return Level(verdict, alert, [sentence], KeyFigure(label, cell))
    if math.isnan(row.expected):
        count = ledger.number(_NAME, row, "observed")
        sentence = say("{count} deaths were reported for {period}.", count=count, period=period)
        return Level(verdict, alert, [sentence], KeyFigure(label, Cell(count)))
    if peak:
        period = say("{period}, the furthest above the baseline", period=period)
    elif not row.incomplete and row.period_start < context.material.latest.period_start:
        period = say("{period}, the latest with a complete count", period=period)
    finest = 1 if row.expected >= 10 or context.material.periods["hidden"].any() else 0.1
    expected = ledger.estimate(_NAME, row, "expected", finest=finest) if row.expected_low >= 0 else None
    against = (
        say("{expected} expected ({range})", expected=expected.text, range=context.range(expected))
        if expected
        else say("{expected} expected", expected=ledger.number(_NAME, row, "expected", finest))
    )
    count, sentence = _count(context, row, period, against)
    if row.incomplete:
        label = (
            say("{label}, so far", label=label) if row.lower_limit else say("{label}, estimated", label=label)
        )
    cell = Cell(count, against, "alert" if row.signal else "number")
    return Level(verdict, alert, [sentence], KeyFigure(label, cell))


def _count(context: Context, row: Result, period: str, against: str) -> tuple[str, str]:
    say, ledger = context.language.say, context.ledger
    if row.lower_limit:
        count = ledger.number(_NAME, row, "observed")
        message = say(
            "For {period}, {count} deaths are already reported against {against}, and late reports will add to them.",
            period=period,
            count=count,
            against=against,
        )
        return count, message
    if row.incomplete:
        final = ledger.estimate(_NAME, row, "nowcast", view="nowcasts")
        message = say(
            "Allowing for late reports, there were an estimated {count} deaths ({span}) in {period}, against {against}.",
            period=period,
            count=final.text,
            span=context.span(final),
            against=against,
        )
        return final.text, message
    count = ledger.number(_NAME, row, "observed")
    if row.judged != row.observed:
        message = say(
            "In {period}, {count} deaths were registered, or {evened} once the holiday's delay is evened out, against {against}.",
            period=period,
            count=count,
            evened=ledger.number(_NAME, row, "judged"),
            against=against,
        )
        return count, message
    return count, say(
        "In {period}, there were {count} deaths against {against}.",
        period=period,
        count=count,
        against=against,
    )
