"""The publishers' products that the readers know."""

from functools import cache
from importlib.metadata import entry_points

from surveillance.vocabulary.sources import LOCAL, Source

ENTRY_POINTS = "surveillance.readers"

_NY = ("US-NY",)
"""CDC reports New York City apart from its state."""
_SOURCES = (
    Source("cdc-nchs", "CDC, NCHS mortality surveillance", "death", "any", "snapshot", 16),
    Source(
        "cdc-fluview",
        "CDC, FluView Interactive (NCHS mortality)",
        "death",
        "any",
        "snapshot",
        16,
        partial_regions=_NY,
    ),
    Source("cdc-nrevss-clinical", "CDC, WHO/NREVSS clinical laboratories"),
    Source("cdc-nrevss-combined", "CDC, WHO/NREVSS laboratories before 2015/16"),
    Source("cdc-nrevss-public-health", "CDC, WHO/NREVSS public health laboratories", selected_specimens=True),
    Source("cdc-ilinet", "CDC, ILINet"),
    Source(
        "cdc-weekly-causes",
        "CDC, NCHS weekly deaths by state and cause",
        incomplete_periods=16,
        partial_regions=_NY,
    ),
    Source(
        "cdc-weekly-ages",
        "CDC, NCHS provisional deaths by age",
        "death",
        "any",
        incomplete_periods=16,
        partial_regions=_NY,
    ),
    Source("cdc-wonder", "CDC WONDER, underlying cause of death"),
    Source("cdc-wonder-provisional", "CDC WONDER, provisional mortality", incomplete_periods=3),
    Source("cdc-wonder-multiple", "CDC WONDER, multiple cause of death", cause_basis="any"),
    Source("cdc-122-cities", "CDC, 122 Cities Mortality Reporting System", "registration", "any"),
    Source("us-census", "US Census Bureau, resident population estimates"),
    Source("us-census-civilian", "US Census Bureau, civilian population estimates"),
    Source("estat", "MHLW Vital Statistics, from e-Stat"),
    Source("estat-census", "Statistics Bureau of Japan, Population Census, from e-Stat"),
    Source("mhlw-prompt", "MHLW, prompt Vital Statistics report", "registration"),
    Source("niid-idwr", "NIID, Infectious Diseases Weekly Report"),
    Source("exdeaths", "Excess deaths dashboard for Japan (exdeaths-japan.org)", incomplete_periods=4),
    Source("jma", "Japan Meteorological Agency"),
    Source("who-flunet", "WHO FluNet"),
    Source("stmf", "Human Mortality Database, Short-term Mortality Fluctuations", incomplete_periods=4),
    Source(
        "stmf-registrations",
        "Human Mortality Database, Short-term Mortality Fluctuations (registrations)",
        "registration",
    ),
    Source("eurostat", "Eurostat", incomplete_periods=4),
    Source("ons", "Office for National Statistics, weekly deaths registered", "registration"),
    Source("destatis", "Statistisches Bundesamt (Destatis), Sterbefälle", incomplete_periods=4),
    Source("undata", "United Nations Demographic Yearbook, from UNdata"),
    Source("undata-registrations", "United Nations Demographic Yearbook (registrations)", "registration"),
    Source("worldbank", "World Bank, World Development Indicators"),
)
SOURCES = {source.name: source for source in _SOURCES}


def source_named(name: str) -> Source:
    if name == LOCAL:
        return Source(name)
    return SOURCES.get(name) or _installed().get(name) or Source(name)


@cache
def _installed() -> dict[str, Source]:
    return {
        source.name: source for entry in entry_points(group=ENTRY_POINTS) for source in entry.load().sources
    }
