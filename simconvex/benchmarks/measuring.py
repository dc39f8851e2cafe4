"""Clocks, memory and workers for the benchmarks."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, TypeVar

from problems.errors import InputError, ModelError
from problems.execution.workers import WorkerDied, Workers

T = TypeVar("T")
Progress = Callable[[str, int], None]
SECONDS_OF_REPEATS = 1.0


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The result and its seconds: the median of as many runs as fit in a second, or of one."""
    times: list[float] = []
    while sum(times) < SECONDS_OF_REPEATS:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return result, sorted(times)[len(times) // 2]


def in_new_process(work: Callable[..., T], *arguments: Any) -> tuple[T, float | None]:
    """The result, and the peak memory of a process that did nothing else, in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak_memory, work, *arguments).result()


def _with_peak_memory(work: Callable[..., T], *arguments: Any) -> tuple[T, float | None]:
    result = work(*arguments)
    if sys.platform == "win32":
        return result, None
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, peak / (1e6 if sys.platform == "darwin" else 1e3)


def map_over(
    work: Callable[..., T], cases: Sequence[tuple], jobs: int, progress: Progress
) -> list[T]:
    results: dict[int, T] = {}
    with Workers(jobs) as workers:
        for k, result in workers.run({k: partial(work, *case) for k, case in enumerate(cases)}):
            if isinstance(result, WorkerDied):
                raise ModelError(f"the case {cases[k]} failed: {result}")
            results[k] = result
            progress("checking", 100 * len(results) // len(cases))
    return [results[k] for k in range(len(cases))]


def matching(models: Mapping[str, T], only: str) -> dict[str, T]:
    """Those whose name contains the text of --only."""
    if not (chosen := {name: model for name, model in models.items() if only in name}):
        raise InputError(f"--only must be part of one of {', '.join(models)}")
    return chosen


def per_cent(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 1) if whole else None
