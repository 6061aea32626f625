"""One method on one series: its identity, and doing it."""

import hashlib
import logging
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cached_property, lru_cache
from types import NoneType
from typing import Any

import numpy as np

from surveillance.analysis.plausibility import is_implausible, warnings_on
from surveillance.analysis.results import Result
from surveillance.analysis.severity import with_severity
from surveillance.analysis.summary import Summary
from surveillance.errors import CannotFit
from surveillance.estimators.catalogue import method_named
from surveillance.estimators.fit import Diagnostic
from surveillance.estimators.method import Options
from surveillance.series.series import Series
from surveillance.series.virology import Virology
from surveillance.vocabulary.selection import SeriesKey

RULES_VERSION = 1
"""Raised whenever the same fit comes to other rows, so that stored ones go stale."""
CANNOT_FIT, FAULT = "cannot_fit", "fault"
_PLAIN = (str, int, float, date, np.generic, NoneType)

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Task:
    analysis: str
    method: str
    options: Options
    key: SeriesKey
    series: Series | None
    """None where none could be put together; the notes then give the reason."""
    notes: tuple[Diagnostic, ...]
    keep_periods: int | None = None

    @cached_property
    def fit_hash(self) -> str:
        """Of all that the result depends on, and nothing else."""
        digest = hashlib.sha256()
        version = method_named(self.method).version
        # A method may treat an option that was set to its default otherwise than one left unset.
        options = self.options.model_dump_json(), *sorted(self.options.model_fields_set)
        identity = (RULES_VERSION, self.method, version, options, self.keep_periods)
        _feed(digest, (identity, self.key, self.series, self.notes))
        return digest.hexdigest()


def perform(task: Task) -> Result:
    """Never raises: one series that cannot be fitted must not stop the others."""
    if task.series is None:
        return Result(task.notes)
    try:
        return _fit(task, task.series)
    except CannotFit as error:
        return Result((reason(error), *task.notes))
    except Exception as error:
        log.debug("%s failed on %s", task.method, task.key, exc_info=True)
        message = f"A fault in the program stopped this fit: {type(error).__name__}: {error}"
        return Result((Diagnostic("reason", FAULT, message=message), *task.notes))


def reason(error: CannotFit) -> Diagnostic:
    return Diagnostic("reason", CANNOT_FIT, message=f"{error.cause} {error.cure}".strip())


def _fit(task: Task, series: Series) -> Result:
    method = method_named(task.method)
    method.check_needs(series)
    fit = method.estimator(series, task.options)
    summary = Summary(series, fit, method)
    usual = series.deaths[series.usable if series.usable.any() else np.isfinite(series.deaths)]
    yearly = float(usual.mean()) * series.timeline.per_year
    seasons = with_severity(
        [replace(one, implausible=is_implausible(series.key, one, yearly)) for one in summary.seasons()]
    )
    diagnostics = (*task.notes, *fit.diagnostics, *warnings_on(series, fit, seasons))
    return Result(diagnostics, summary.periods(task.keep_periods), tuple(seasons), tuple(summary.viruses()))


def _feed(digest: Any, value: object) -> None:
    if isinstance(value, _PLAIN):
        digest.update(f"{value!r};".encode())
    elif isinstance(value, np.ndarray):
        # NaN has many bit patterns, and which one arithmetic leaves is up to the processor.
        plain = np.where(np.isnan(value), np.nan, value) if value.dtype.kind == "f" else value
        digest.update(f"{value.dtype.str}{value.shape}".encode() + plain.tobytes())
    elif isinstance(value, Virology):
        digest.update(_shared_digest(value))
    elif isinstance(value, Mapping):
        for name, item in value.items():
            digest.update(f"{name}=".encode())
            _feed(digest, item)
    elif isinstance(value, tuple):
        _feed(digest, dict(enumerate(value)))
    else:
        _feed(digest, _fields_of(value))


@lru_cache(maxsize=64)
def _shared_digest(virology: Virology) -> bytes:
    """Hundreds of series may share one virology, which is larger than any of them."""
    digest = hashlib.sha256()
    _feed(digest, _fields_of(virology))
    return digest.digest()


def _fields_of(value: Any) -> dict[str, object]:
    return {field.name: getattr(value, field.name) for field in fields(value)}
