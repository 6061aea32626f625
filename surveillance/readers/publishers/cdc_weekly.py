"""NCHS's weekly deaths on data.cdc.gov, by cause and by age. A blank cell is suppressed."""

import re
from datetime import datetime

from surveillance.readers import dates, labels
from surveillance.readers.collector import Collector, Strata
from surveillance.readers.columns import Coded, Column
from surveillance.readers.layout import Layout
from surveillance.readers.numbers import SUPPRESSED, Values
from surveillance.readers.publishers.us_areas import cdc_areas
from surveillance.readers.sheet import fold
from surveillance.readers.table import Table

_CAUSES = {
    "all": "allcause",
    "all_but_external": "naturalcause",
    "pneumonia_influenza": "influenzaandpneumonia.*",
    "covid19": "covid-?19.*underlying.*",
}
_AGE_CAUSES = {
    "all": "totaldeaths",
    "influenza": "influenzadeaths",
    "pneumonia": "pneumoniadeaths",
    "pneumonia_influenza": "pneumoniaorinfluenza",
    "covid19": "covid-?19deaths",
}


def read_by_cause(table: Table, found: Collector) -> None:
    strata = _strata(table, found, "cdc-weekly-causes")
    for cause, pattern in _CAUSES.items():
        if column := table.get(pattern):
            found.add(strata, "deaths", cause, _counts(column, found))
    for number in table.unused:
        if codes := re.search(r"\(([A-Z]\d\d(?:[- ][A-Z]\d\d)?)\)$", table.headings[number].upper()):
            found.add(strata, "deaths", codes[1].replace(" ", "-"), _counts(table.column(number), found))
    table.skip(["flag.*", "weekendingdate"])


def read_by_age(table: Table, found: Collector) -> None:
    if groups := table.get("group"):
        table = table.only(groups.where(lambda group: fold(group) == "byweek"))
    strata = _strata(table, found, "cdc-weekly-ages")
    for cause, pattern in _AGE_CAUSES.items():
        if column := table.get(pattern):
            found.add(strata, "deaths", cause, _counts(column, found))
    table.skip(["startweek", "endweek", "weekendingdate", "indicator", "footnote"])


def _strata(table: Table, found: Collector, source: str) -> Strata:
    weeks = found.periods("mmwr").weeks(table["mmwryear"], table["mmwrweek"])
    areas = cdc_areas(table["jurisdiction(ofoccurrence)?"], found.receipt)
    ages = table.get("agegroup")
    return Strata(
        table, source, weeks, areas, ages.parse(labels.age) if ages else "all", known_at=_as_of(table)
    )


def _as_of(table: Table) -> Coded[datetime | None] | None:
    column = table.get("dataasof")
    return column.parse(lambda text: dates.moment(text, "mdy")) if column else None


def _counts(column: Column, found: Collector) -> Values:
    return found.counts(column).without(column.where(lambda text: not text), SUPPRESSED)


BY_CAUSE = Layout(
    "CDC weekly deaths by cause", ("jurisdictionofoccurrence", "mmwrweek", "allcause"), read_by_cause
)
BY_AGE = Layout(
    "CDC weekly deaths by age", ("jurisdiction", "mmwrweek", "agegroup", "totaldeaths"), read_by_age
)
