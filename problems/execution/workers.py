"""Where work runs: in this process, in joblib's workers, or on a Dask cluster."""

import functools
import pickle
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from typing import Any, Self, TypeVar

from problems.errors import InputError, summarise
from problems.execution import pool
from problems.execution.cluster import Cluster
from problems.execution.shipping import Shipped
from problems.validation import whole_number

K = TypeVar("K")
T = TypeVar("T")
TASKS_PER_WORKER = 2
"""One under way and one in the queue, so that no worker waits for this process."""
_one_at_a_time = threading.RLock()
"""The threads of a Dask worker share any global state that a model has, such as `random`'s."""


class WorkerDied(Exception):
    def __str__(self) -> str:
        return "its process died, by a crash or for lack of memory"


def worker_count(jobs: int) -> int:
    if jobs != -1:
        return whole_number("jobs (or -1 for every core)", jobs, 1)
    from joblib import cpu_count

    return int(cpu_count())


class Workers:
    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        self.count = worker_count(jobs)
        self.cluster = None if scheduler is None else Cluster(scheduler)
        if self.cluster is not None:
            self.count = self.cluster.slots

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.cluster is not None:
            self.cluster.close()

    @property
    def are_separate(self) -> bool:
        return self.count > 1 or self.cluster is not None

    def warm_up(self, content: Any) -> list[Future]:
        """Start the processes and have them import what `content` needs, without waiting."""
        return [
            pool.submit(self.count, _sealed(functools.partial(id, content)))
            for _ in range(self.count)
        ]

    def run(self, tasks: Mapping[K, Callable[[], T]]) -> Iterator[tuple[K, T | WorkerDied]]:
        """Each task's key and result, as it finishes. An exception in one is raised here."""
        keys = list(tasks)
        if self.cluster is not None:
            for k, result in self.cluster.run([_sealed(tasks[key]) for key in keys]):
                yield keys[k], WorkerDied() if isinstance(result, Exception) else result
        elif self.count == 1:
            yield from ((key, tasks[key]()) for key in keys)
        else:
            yield from self._in_processes(tasks)

    def _in_processes(self, tasks: Mapping[K, Callable[[], T]]) -> Iterator[tuple[K, Any]]:
        waiting = iter(tasks)
        running: dict[Future, K] = {}
        try:
            while True:
                for key in islice(waiting, TASKS_PER_WORKER * self.count - len(running)):
                    running[pool.submit(self.count, _sealed(tasks[key]))] = key
                if not running:
                    return
                done = wait(running, return_when=FIRST_COMPLETED).done
                if any(isinstance(future.exception(), BrokenExecutor) for future in done):
                    # The culprit is among those that were under way. Alone, it shows itself.
                    for key in running.values():
                        yield key, self._alone(tasks[key])
                    running.clear()
                for future in done & running.keys():
                    yield running.pop(future), future.result()
        finally:
            if running:
                pool.kill()

    def _alone(self, task: Callable[[], T]) -> T | WorkerDied:
        try:
            return pool.submit(self.count, _sealed(task)).result()
        except BrokenExecutor:
            return WorkerDied()


def _sealed(task: Callable[[], T]) -> Callable[[], T]:
    """Pickled here and now, so that a failure to travel is told from a failure to run."""
    try:
        return functools.partial(_unseal, pickle.dumps(Shipped(task)))
    except Exception as error:
        raise InputError(
            f"this work cannot be sent to other processes: {summarise(error)}; use one job"
        ) from error


def _unseal(pickled: bytes) -> Any:
    try:
        with _one_at_a_time:
            task = pickle.loads(pickled).content
    except Exception as error:
        raise InputError(
            f"a worker cannot load this work: {summarise(error)}; give it the same packages and "
            "files, or use one job"
        ) from error
    with _one_at_a_time:
        return task()
