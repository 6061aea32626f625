"""Puts a bulletin together from a run."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

from markdown_it import MarkdownIt
from markupsafe import Markup

from surveillance.bulletin.answer import answer, deaths_unit, window
from surveillance.bulletin.changes import changes
from surveillance.bulletin.context import Context
from surveillance.bulletin.document import Cell, Document, KeyFigure, Remarks
from surveillance.bulletin.edition import Edition, edition_name
from surveillance.bulletin.language import Language, capital, language_of
from surveillance.bulletin.ledger import Ledger
from surveillance.bulletin.material import Material
from surveillance.bulletin.method import method
from surveillance.bulletin.names import subject_of
from surveillance.bulletin.season import season
from surveillance.bulletin.style import Palette, styled
from surveillance.bulletin.viruses import viruses
from surveillance.bulletin.who import who
from surveillance.settings.model import Settings
from surveillance.store.deliveries import Delivery, seen_by
from surveillance.store.runs import run_numbered
from surveillance.store.store import Store
from surveillance.vocabulary.periods import Period

_WEEKS_IN_A_MONTH = 4


def compose(store: Store, settings: Settings, edition: Edition) -> Document:
    own, language = edition.settings, language_of(edition.lang)
    material = Material(store, edition.run, edition.name, own)
    ledger = Ledger(language, own.hide_below)
    context = Context(material, language, ledger, Palette(**own.colours.model_dump()), own.hide_below)
    seen, previous = seen_by(store, edition.run.run_id), edition.previous
    before = None
    if previous and previous.run_id != edition.run.run_id:
        before = Material(
            store, run_numbered(store, previous.run_id), edition.name, own.model_copy(update={"season": None})
        )
    with styled(edition.lang):
        first = answer(context)
        told = [(one.figure.key, one.figure.printed) for one in ledger.printed if not one.figure.drawn]
        basis = hashlib.sha256(repr((_covered(material), told)).encode()).hexdigest()
        drawn, unit = window(material), deaths_unit(context)
        parts = who(context), viruses(context, drawn, unit), season(context, len(drawn), unit)
    changed = changes(context, previous, before)
    if changed.no_new_data:
        first = replace(first, caveats=[changed.no_new_data, *first.caveats])
    return Document(
        lang=edition.lang,
        kind=material.kind,
        title=own.title or _title(language, material.kind),
        subject=subject_of(language, material.key),
        issuer=own.issuer,
        edition=edition_name(language, edition.number, edition.correction),
        draft=edition.number is None,
        simulated=any(settings.source_named(one.source).simulated for one in seen),
        correction=edition.reason,
        period=_covered(material),
        facts=list(_facts(context, edition, seen)),
        answer=first,
        commentary=_remarks(edition, basis),
        who=parts[0],
        viruses=parts[1],
        season=parts[2],
        changes=changed.part,
        method=method(context, settings, seen),
        new_signals=changed.new_signals,
        printed=ledger.printed,
        basis=basis,
    )


def _title(language: Language, kind: str) -> str:
    return {
        "weekly": language.say("Weekly influenza mortality bulletin"),
        "monthly": language.say("Monthly influenza mortality bulletin"),
        "end-of-season": language.say("Influenza mortality: end-of-season report"),
    }[kind]


def _covered(material: Material) -> Period | None:
    if material.kind == "end-of-season":
        rows = material.season_periods
    else:
        by_month = (material.kind, material.key.period_kind) == ("monthly", "week")
        rows = material.periods.tail(_WEEKS_IN_A_MONTH if by_month else 1)
    return Period(rows["period_start"].min().date(), rows["period_end"].max().date()) if len(rows) else None


def _facts(context: Context, edition: Edition, seen: list[Delivery]) -> Iterator[KeyFigure]:
    language, material = context.language, context.material
    say = language.say
    if covered := _covered(material):
        if material.kind == "end-of-season":
            cell = Cell(say("Season {season}", season=material.season), language.days(covered))
        elif covered.start == material.latest.period_start.date():
            cell = Cell(
                capital(language.period(covered)), language.days(covered) if covered.days == 7 else ""
            )
        else:
            cell = Cell(language.days(covered))
        yield KeyFigure(say("Period covered"), cell)
    newest = max(seen, key=lambda one: one.known_at)
    how = (
        say("when the newest file was loaded")
        if newest.known_at == newest.received_at
        else say("when the newest file was released")
    )
    yield KeyFigure(say("Data cut-off"), Cell(language.day(newest.known_at.date()), how))
    if edition.issued_on:
        by = say("approved by {name}", name=edition.issued_by) if edition.issued_by else ""
        yield KeyFigure(say("Issued"), Cell(language.day(edition.issued_on), by))
    else:
        yield KeyFigure(say("Issued"), Cell(say("Not yet"), say("a draft, not for quotation")))


def _remarks(edition: Edition, basis: str) -> Remarks | None:
    """Markdown without raw HTML or images: the one would not stay text, the other would be fetched."""
    commentary = edition.commentary
    if commentary is None or not commentary.text:
        return None
    html = MarkdownIt("commonmark", {"html": False}).disable("image").render(commentary.text)
    return Remarks(Markup(html), commentary.author, commentary.basis not in (None, basis))
