"""Progress bars, shown on a terminal once a job has taken two seconds."""

from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def progress(items: Iterable[T], doing: str, total: int | None = None) -> Iterable[T]:
    from tqdm import tqdm

    return tqdm(items, desc=doing, total=total, delay=2, leave=False, disable=None)
