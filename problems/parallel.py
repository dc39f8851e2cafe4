"""The same numbers from several processes."""

import itertools
import pickle
import time
from collections.abc import Sequence

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError, summarise
from problems.oracle import Oracle, OracleWrapper, Request

# Starting workers costs seconds, and each hand-over to them some milliseconds.
SECONDS_BEFORE_STARTING_WORKERS = 1.0
SECONDS_WORTH_SHARING = 0.05


class ParallelOracle(OracleWrapper):
    """Shares a request among joblib workers when it is slow enough to gain from it."""

    def __init__(self, inner: Oracle, jobs: int) -> None:
        super().__init__(inner)
        self.jobs = jobs
        self._local_seconds = 0.0
        self._local_runs = 0

    def run(self, requests: Sequence[Request]) -> list[Floats]:
        runs = sum(request.runs for request in requests)
        expected = runs * self._local_seconds / max(self._local_runs, 1)
        warm = self._local_seconds >= SECONDS_BEFORE_STARTING_WORKERS
        if runs > 1 and warm and expected >= SECONDS_WORTH_SHARING:
            return self.share(requests)
        started = time.perf_counter()
        blocks = self.inner.run(requests)
        self._local_seconds += time.perf_counter() - started
        self._local_runs += runs
        return blocks

    def share(self, requests: Sequence[Request]) -> list[Floats]:
        """Give every worker an even slice of every request."""
        from joblib import Parallel, delayed
        from joblib.externals.loky.process_executor import BrokenProcessPool

        slices = [_split(request, self.jobs) for request in requests]
        # Taking turns evens out the requests that are too small to give everyone a slice.
        parts = [part for _, pieces in slices for part in pieces]
        try:
            shares = Parallel(self.jobs)(
                delayed(self.inner.run)(parts[worker :: self.jobs]) for worker in range(self.jobs)
            )
        except (pickle.PicklingError, BrokenProcessPool) as error:
            raise InputError(
                f"{self.name} cannot run in other processes: {summarise(error)}; use one job"
            ) from error
        blocks = (shares[k % self.jobs][k // self.jobs] for k in range(len(parts)))
        return [np.concatenate([next(blocks) for _ in pieces], axis) for axis, pieces in slices]


def _split(request: Request, count: int) -> tuple[int, list[Request]]:
    """Up to `count` slices along the request's longer side, and the axis of that side."""
    points, replications = request
    edges = np.unique(np.linspace(0, max(len(points), len(replications)), count + 1).astype(int))
    cuts = [slice(low, high) for low, high in itertools.pairwise(edges)]
    if len(points) > len(replications):
        return 1, [Request(points[cut], replications) for cut in cuts]
    return 0, [Request(points, replications[cut]) for cut in cuts]
