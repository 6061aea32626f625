"""Regions: ISO 3166 codes where there is one, other names as typed."""

import re
from functools import cache

import pycountry

# Countries whose influenza season follows the southern winter.
_SOUTHERN = frozenset(
    "AO AR AU BO BR BW CL FJ FK LS MG MU MW MZ NA NC NZ PE PF PY RE SZ TO UY VU WS ZA ZM ZW".split()  # noqa: SIM905
)
_CODE = re.compile(r"([A-Z]{2})(-[A-Z0-9]{1,3})?")


@cache
def country_of(region: str) -> str | None:
    match = _CODE.fullmatch(region)
    return match[1] if match and pycountry.countries.get(alpha_2=match[1]) else None


def containing(region: str) -> list[str]:
    """The regions known to contain this one, narrowest first."""
    country = country_of(region)
    return [country] if country and country != region else []


def is_southern(region: str) -> bool:
    return country_of(region) in _SOUTHERN


@cache
def subdivisions(country: str) -> frozenset[str]:
    """The first-level parts that together make up a country."""
    found = pycountry.subdivisions.get(country_code=country) or []  # type: ignore[no-untyped-call]
    return frozenset(part.code for part in found if part.parent_code is None)
