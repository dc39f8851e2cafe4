"""The same numbers from several processes."""

import itertools
import time
from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial

import numpy as np

from problems.arrays import Floats
from problems.errors import ModelError
from problems.oracle import Oracle, OracleWrapper, Request
from problems.workers import WorkerDied, Workers

# Starting workers costs seconds, and each hand-over to them some milliseconds.
SECONDS_BEFORE_STARTING_WORKERS = 0.25
LEAST_SECONDS_PER_RUN = 8e-4
SECONDS_WORTH_SHARING = 0.015


class ParallelOracle(OracleWrapper):
    """Shares a request among workers when it is slow enough to gain from it. While they start,
    it carries on alone. A cluster gets every request: it may be where the model is meant to run."""

    def __init__(self, inner: Oracle, workers: Workers) -> None:
        super().__init__(inner)
        self.workers, self.jobs = workers, workers.count
        self._starting: list[Future] | None = None
        self._local_seconds = 0.0
        self._seconds_per_run = 0.0

    def run(self, requests: Sequence[Request]) -> list[Floats]:
        runs = sum(request.runs for request in requests)
        if self.workers.cluster is not None or self._is_worth_sharing(runs):
            return self.share(requests)
        started = time.perf_counter()
        blocks = self.inner.run(requests)
        seconds = time.perf_counter() - started
        if self._local_seconds:  # The first run may have had to compile.
            self._seconds_per_run += (seconds / runs - self._seconds_per_run) * min(1, runs / 8)
        self._local_seconds += seconds
        return blocks

    def _is_worth_sharing(self, runs: int) -> bool:
        if self._starting is None:
            slow = self._seconds_per_run >= LEAST_SECONDS_PER_RUN
            if slow and self._local_seconds >= SECONDS_BEFORE_STARTING_WORKERS:
                self._starting = self.workers.warm_up(self.inner)
            return False
        ready = all(future.done() for future in self._starting)
        return ready and runs > 1 and runs * self._seconds_per_run >= SECONDS_WORTH_SHARING

    def share(self, requests: Sequence[Request]) -> list[Floats]:
        """Give every worker an even slice of every request."""
        jobs, slices = self.jobs, [_split(request, self.jobs) for request in requests]
        # Taking turns evens out the requests that are too small to give everyone a slice.
        parts = [part for _, pieces in slices for part in pieces]
        tasks = {k: partial(self.inner.run, parts[k::jobs]) for k in range(min(jobs, len(parts)))}
        shares = {}
        for worker, share in self.workers.run(tasks):
            if isinstance(share, WorkerDied):
                raise ModelError(f"the model failed in a worker: {share}; try it with one job")
            shares[worker] = share
        blocks = (shares[k % jobs][k // jobs] for k in range(len(parts)))
        return [np.concatenate([next(blocks) for _ in pieces], axis) for axis, pieces in slices]


def _split(request: Request, count: int) -> tuple[int, list[Request]]:
    """Up to `count` slices along the request's longer side, and the axis of that side."""
    points, replications = request
    edges = np.unique(np.linspace(0, max(len(points), len(replications)), count + 1).astype(int))
    cuts = [slice(low, high) for low, high in itertools.pairwise(edges)]
    if len(points) > len(replications):
        return 1, [Request(points[cut], replications) for cut in cuts]
    return 0, [Request(points, replications[cut]) for cut in cuts]
