"""The nation and its prefectures, as Japanese publishers name them."""

from surveillance.readers.spellings import labels
from surveillance.vocabulary.regions import subdivision_named


def japan_code(name: str) -> str | None:
    return "JP" if labels.is_total(name) else subdivision_named(name, "JP")


def japan_area(name: str) -> str:
    return japan_code(name) or labels.name(name)
