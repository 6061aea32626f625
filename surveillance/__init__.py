"""Influenza mortality surveillance: from publishers' files to an audited PDF bulletin."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from surveillance.version import VERSION

if TYPE_CHECKING:
    from surveillance.errors import SurveillanceError
    from surveillance.files import estimate, methods, plot, read
    from surveillance.workspace import Workspace

__version__ = VERSION
__all__ = ["SurveillanceError", "Workspace", "estimate", "methods", "plot", "read"]

# Imported on first use, so that `--help` does not wait for pandas.
_HOMES = {
    "SurveillanceError": "errors",
    "Workspace": "workspace",
    "estimate": "files",
    "methods": "files",
    "plot": "files",
    "read": "files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
