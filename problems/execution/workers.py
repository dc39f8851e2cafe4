"""Where work runs: in this process, in joblib's workers, or on a Dask cluster."""

import contextlib
import functools
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from typing import Any, Self, TypeVar

from problems.errors import InputError, ModelError, summarise
from problems.execution.agreement import Trial, require_agreement
from problems.execution.cluster import Cluster
from problems.execution.pool import Pool
from problems.execution.shipping import Shipped, forget
from problems.validation import whole_number

K = TypeVar("K")
T = TypeVar("T")
TASKS_PER_WORKER = 2
"""One under way and one in the queue, so that no worker waits for this process."""
_one_at_a_time = threading.RLock()
"""The threads of a Dask worker share any global state that a model has, such as `random`'s."""
_imported_by: dict[str, set[str]] = {}


class WorkerDied(Exception):
    def __str__(self) -> str:
        return "its process died, by a crash or for lack of memory"


def worker_count(jobs: int) -> int:
    if jobs != -1:
        return whole_number("jobs (or -1 for every core)", jobs, 1)
    from joblib import cpu_count

    return int(cpu_count())


class Workers:
    """The processes of one check or comparison."""

    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        self.count = worker_count(jobs)
        self.cluster = None if scheduler is None else Cluster(scheduler)
        if self.cluster is not None:
            self.count = self.cluster.slots
        self._pool, self._session = Pool(self.count), uuid.uuid4().hex

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()
        if self.cluster is not None:
            self.cluster.close()

    def __reduce__(self) -> tuple:
        return Workers, (self.count,)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Version 0.1 pickled its fields."""
        vars(self).update(vars(Workers(state["count"])))

    @property
    def are_separate(self) -> bool:
        return self.count > 1 or self.cluster is not None

    def start(self, trial: Trial) -> list[Future]:
        """Start this machine's processes on the trial, without waiting."""
        return [self._pool.submit(_sealed(trial)) for _ in range(self.count)]

    def require_own_numbers(self, trial: Trial) -> None:
        """Refuse workers whose numbers are not this process's. Waits for them."""
        if self.cluster is not None:
            calls = [self._for_cluster(trial)] * self.count
            theirs = [found for _, found in self.cluster.run(calls, one_each=True)]
        else:
            theirs = results_of(self.start(trial)) if self.are_separate else []
        if theirs:
            # A cluster may be the only place where the model runs.
            with contextlib.suppress(ModelError):
                require_agreement(trial, trial(), theirs)

    def run(self, tasks: Mapping[K, Callable[[], T]]) -> Iterator[tuple[K, T | WorkerDied]]:
        """Each task's key and result, as it finishes. An exception in one is raised here."""
        keys = list(tasks)
        if self.cluster is not None:
            for k, result in self.cluster.run([self._for_cluster(tasks[key]) for key in keys]):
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
                    running[self._pool.submit(_sealed(tasks[key]))] = key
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
                self._pool.close()

    def _alone(self, task: Callable[[], T]) -> T | WorkerDied:
        try:
            return self._pool.submit(_sealed(task)).result()
        except BrokenExecutor:
            return WorkerDied()

    def _for_cluster(self, task: Callable[[], T]) -> Callable[[], T]:
        return functools.partial(_in_session, self._session, _sealed(task))


def results_of(futures: list[Future]) -> list[Any]:
    """Without those of processes that died; the real work will show why."""
    return [f.result() for f in futures if not isinstance(f.exception(), BrokenExecutor)]


def _in_session(session: str, task: Callable[[], T]) -> T:
    """A Dask worker outlives a check, so it forgets the users' files that the last one imported."""
    with _one_at_a_time:
        if session not in _imported_by:
            while _imported_by:
                forget(_imported_by.popitem()[1])
        before = set(sys.modules)
        try:
            return task()
        finally:
            _imported_by.setdefault(session, set()).update(set(sys.modules) - before)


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
