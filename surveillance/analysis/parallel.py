"""Spreads independent jobs over the cores or a Dask cluster, with the same results in the same order."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

from surveillance.errors import SetupError
from surveillance.progress import progress
from surveillance.settings.analyses import ComputeSettings

Job = TypeVar("Job")
Done = TypeVar("Done")

_WORTH_A_POOL_SECONDS = 6.0
_BATCH_SECONDS = 0.5
_DASK_BATCHES = 256


def spread(
    work: Callable[[Job], Done], jobs: Sequence[Job], compute: ComputeSettings, doing: str
) -> list[Done]:
    if compute.dask_scheduler and jobs:
        done = _on_cluster(work, jobs, compute.dask_scheduler)
    else:
        done = _on_cores(work, jobs, compute.workers)
    return list(progress(done, doing, len(jobs)))


def _batch(work: Callable[[Job], Done], jobs: Sequence[Job]) -> list[Done]:
    # With one thread, sums are added in one order on every machine.
    with threadpool_limits(1):
        return [work(job) for job in jobs]


def _on_cores(work: Callable[[Job], Done], jobs: Sequence[Job], workers: int | None) -> Iterator[Done]:
    """Starts here, and calls in other processes once the rest looks long enough to repay their start."""
    from joblib import Parallel, cpu_count, delayed

    workers = workers or cpu_count()
    seconds: list[float] = []
    with threadpool_limits(1):
        for job in jobs:
            started = time.process_time()
            yield work(job)
            seconds.append(time.process_time() - started)
            usual = sorted(seconds[-9:])[len(seconds[-9:]) // 2]
            if (
                workers > 1
                and len(seconds) >= 3
                and usual * (len(jobs) - len(seconds)) > _WORTH_A_POOL_SECONDS
            ):
                break
        else:
            return
    batches = _batches(jobs[len(seconds) :], round(_BATCH_SECONDS / usual))
    for done in Parallel(workers, return_as="generator")(delayed(_batch)(work, batch) for batch in batches):
        yield from done


def _on_cluster(work: Callable[[Job], Done], jobs: Sequence[Job], address: str) -> Iterator[Done]:
    try:
        from distributed import Client
    except ImportError as error:
        raise SetupError("Dask is not installed.", "Install it: pip install 'surveillance[dask]'") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise SetupError(
            f"The Dask scheduler at {address} does not answer.", "Start it, or unset compute.dask_scheduler."
        ) from error
    with client:
        batches = [partial(_batch, work, batch) for batch in _batches(jobs, len(jobs) // _DASK_BATCHES)]
        for future in [client.submit(batch, pure=False) for batch in batches]:
            yield from future.result()


def _batches(jobs: Sequence[Job], size: int) -> list[Sequence[Job]]:
    size = max(size, 1)
    return [jobs[first : first + size] for first in range(0, len(jobs), size)]
