"""Finds the folders that are shipped inside the wheel."""

from pathlib import Path
from typing import Literal


def shipped(name: Literal["migrations", "templates"]) -> Path:
    """In a checkout these folders stand beside the package, in a wheel inside it."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
