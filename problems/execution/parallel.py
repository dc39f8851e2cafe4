"""The same numbers from several processes."""

import math
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from functools import partial

import numpy as np

from problems.arrays import Floats
from problems.errors import ModelError
from problems.execution.agreement import Trial, require_agreement
from problems.execution.workers import WorkerDied, Workers, results_of
from problems.oracles.oracle import Oracle, OracleWrapper, Request, batches

# Starting workers costs seconds, and each hand-over to them some milliseconds.
SECONDS_BEFORE_STARTING_WORKERS = 0.05
LEAST_SECONDS_PER_RUN = 8e-4
SLOW_BATCHES = 3
"""In a row, before workers start: one may have had to compile, or to collect garbage."""
TRIAL_POINTS = 3
"""Where a worker's runs are compared with ours; two models may well agree at one point."""
SECONDS_WORTH_SHARING = 0.015
LEAST_SECONDS_PER_TASK, LEAST_SECONDS_PER_CLUSTER_TASK = 0.004, 0.1


class ParallelOracle(OracleWrapper):
    """Shares a request among workers when it is slow enough to gain from it. While they start,
    it carries on alone. A cluster gets every request: it may be where the model is meant to run."""

    _tried: frozenset[bytes] = frozenset()
    _made: tuple[tuple[Request, Floats], ...] = ()

    def __init__(self, inner: Oracle, workers: Workers) -> None:
        super().__init__(inner)
        self.workers, self.jobs = workers, workers.count
        self._starting: list[Future] | None = None
        self._local_seconds = 0.0
        self._slow_batches = 0
        self._seconds_per_run = 0.0

    def run(self, requests: Sequence[Request]) -> list[Floats]:
        runs = sum(request.runs for request in requests)
        if self.workers.cluster is not None:
            if new := self._add_trial_runs(requests):
                self.workers.require_own_numbers(partial(_first_runs, self.inner, new))
            return self.share(requests)
        if self._is_worth_sharing(runs):
            return self.share(requests)
        blocks, seconds = _timed(self.inner, requests)
        if self._starting is None:
            self._keep_for_trial(requests, blocks)
        if self._local_seconds:  # The first run may have had to compile.
            self._learn_pace(runs, seconds)
        self._local_seconds += seconds
        is_slow = seconds >= runs * LEAST_SECONDS_PER_RUN
        self._slow_batches = self._slow_batches + 1 if is_slow else 0
        return blocks

    def exact_outputs(self, points: Floats) -> Floats | None:
        if self.workers.cluster is None:
            return self.inner.exact_outputs(points)
        ((_, result),) = self.workers.run({0: partial(self.inner.exact_outputs, points)})
        return None if isinstance(result, WorkerDied) else result

    def _add_trial_runs(self, requests: Sequence[Request]) -> list[Request]:
        """Single runs at the first few points that are asked for."""
        new = []
        for points, replications in requests:
            for point in points:
                if len(self._tried) < TRIAL_POINTS and point.tobytes() not in self._tried:
                    self._tried |= {point.tobytes()}
                    new.append(Request(point[None], replications[:1]))
        return new

    def _keep_for_trial(self, requests: Sequence[Request], blocks: list[Floats]) -> None:
        """Workers repeat runs that were made here anyway, so the comparison costs no time."""
        points, replications = requests[-1]
        latest = Request(points[-1:], replications[:1]), blocks[-1][0, -1]
        self._made = (*self._made, latest)[-TRIAL_POINTS:]

    def _trial(self) -> Trial:
        return partial(_first_runs, self.inner, [request for request, _ in self._made])

    def _learn_pace(self, runs: int, seconds: float) -> None:
        self._seconds_per_run += (seconds / runs - self._seconds_per_run) * min(1, runs / 8)

    def _is_worth_sharing(self, runs: int) -> bool:
        if self._starting is None:
            slow = self._slow_batches >= SLOW_BATCHES
            if slow and self._local_seconds >= SECONDS_BEFORE_STARTING_WORKERS:
                self._starting = self.workers.start(self._trial())
            return False
        ready = all(future.done() for future in self._starting)
        if ready and self._starting:
            ours = np.array([values for _, values in self._made])
            require_agreement(self._trial(), ours, results_of(self._starting))
            self._starting = []
        return ready and runs > 1 and runs * self._seconds_per_run >= SECONDS_WORTH_SHARING

    def share(self, requests: Sequence[Request]) -> list[Floats]:
        ends = np.cumsum([request.runs for request in requests])
        runs = int(ends[-1])
        work = batches(requests, self._task_sizes(runs))
        tasks = {k: partial(_timed, self.inner, batch) for k, batch in enumerate(work)}
        done = {}
        for key, result in self.workers.run(tasks):
            if isinstance(result, WorkerDied):
                raise ModelError(f"the model failed in a worker: {result}; try it with one job")
            done[key] = result
        self._learn_pace(runs, sum(seconds for _, seconds in done.values()))
        width = self.width
        rows = np.vstack([block.reshape(-1, width) for k in tasks for block in done[k][0]])
        return [
            part.reshape(len(replications), len(points), width)
            for part, (points, replications) in zip(
                np.split(rows, ends[:-1]), requests, strict=True
            )
        ]

    def _task_sizes(self, runs: int) -> Iterator[int]:
        """Ever smaller, so that workers end together though runs and cores differ in speed: guided
        self-scheduling (Polychronopoulos and Kuck, 1987)."""
        is_local = self.workers.cluster is None
        seconds = LEAST_SECONDS_PER_TASK if is_local else LEAST_SECONDS_PER_CLUSTER_TASK
        least = min(runs / self.jobs, seconds / max(self._seconds_per_run, 1e-9))
        while True:
            yield (size := math.ceil(max(least, runs / (2 * self.jobs))))
            runs -= size


def shared_among(workers: Workers, oracle: Oracle) -> Oracle:
    return ParallelOracle(oracle, workers) if workers.are_separate else oracle


def _first_runs(oracle: Oracle, requests: Sequence[Request]) -> Floats:
    return np.array([block[0, 0] for block in oracle.run(requests)])


def _timed(oracle: Oracle, requests: Sequence[Request]) -> tuple[list[Floats], float]:
    started = time.perf_counter()
    return oracle.run(requests), time.perf_counter() - started
