"""Covering a range of whole numbers exactly, as age groups cover a life and codes a chapter."""

from collections.abc import Mapping

Range = tuple[float, float]
"""The first and last number inside; the last may be infinite."""


def cover(whole: Range, parts: Mapping[str, Range]) -> list[str] | None:
    """The fewest parts that cover the whole with no gap and no overlap."""
    chains: dict[float, list[str]] = {whole[0]: []}
    for name, (first, last) in sorted(parts.items(), key=lambda part: (part[1], part[0])):
        if first in chains and last <= whole[1]:
            chain = [*chains[first], name]
            if last + 1 not in chains or len(chain) < len(chains[last + 1]):
                chains[last + 1] = chain
    return chains.get(whole[1] + 1)
