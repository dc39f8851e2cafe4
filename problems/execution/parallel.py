"""The same numbers from several processes."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial

import numpy as np

from problems.arrays import Floats
from problems.errors import ModelError
from problems.execution.agreement import Trial, require_agreement
from problems.execution.workers import WorkerDied, Workers, results_of
from problems.oracles.attempts import Attempt, Terms
from problems.oracles.oracle import (
    Oracle,
    OracleWrapper,
    Request,
    T,
    batches,
    blocks_of,
    each_run,
    runs_in,
    write_down,
)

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
    it carries on alone."""

    _tried: frozenset[bytes] = frozenset()
    _has_lost_a_worker = False
    _made: tuple[tuple[Request, Floats], ...] = ()

    def __init__(self, inner: Oracle, workers: Workers) -> None:
        super().__init__(inner)
        self.workers, self.jobs = workers, workers.count
        self._starting: list[Future] | None = None
        self._local_seconds = 0.0
        self._slow_batches = 0
        self._seconds_per_run = 0.0

    def run(self, requests: Sequence[Request]) -> list[Floats]:
        found = self.attempt(requests, Terms())
        if not found.failures and np.isnan(found.rows[:, 0]).any():
            found = self.attempt(requests, Terms())  # A worker died; now the run shows itself.
        return blocks_of(requests, found)

    def attempt(self, requests: Sequence[Request], terms: Terms) -> Attempt:
        runs = runs_in(requests)
        if self._keeps_away(terms):
            return self._attempt_elsewhere(requests, terms)
        if self._is_worth_sharing(runs):
            return self.share(requests, terms)
        found, seconds = _timed(self.inner, requests, terms)
        if self._starting is None and not found.failures:
            self._keep_for_trial(requests, found)
        if self._local_seconds:  # The first run may have had to compile.
            self._learn_pace(runs, seconds)
        self._local_seconds += seconds
        is_slow = seconds >= runs * LEAST_SECONDS_PER_RUN
        self._slow_batches = self._slow_batches + 1 if is_slow else 0
        return found

    def apart(self, call: Callable[[Oracle], T], terms: Terms) -> T | None:
        if not self._keeps_away(terms):
            return call(self.source)
        ((_, result),) = self.workers.run({0: partial(call, self.source)})
        return None if isinstance(result, WorkerDied) else result

    def _keeps_away(self, terms: Terms) -> bool:
        """A cluster may be where the model is meant to run. And a study that is to outlast failures
        must not make them in its own process, which a crash would end."""
        return self.workers.cluster is not None or terms.patience > 0

    def _attempt_elsewhere(self, requests: Sequence[Request], terms: Terms) -> Attempt:
        if (new := self._add_trial_runs(requests)) and terms.patience:
            rows = self.share(new, Terms(math.inf)).rows  # Only what finishes is safe to run here.
            new = [run for run, row in zip(new, rows, strict=True) if not np.isnan(row[0])]
        if new:
            self.workers.require_own_numbers(partial(_first_runs, self.inner, new))
        return self.share(requests, terms)

    def _add_trial_runs(self, requests: Sequence[Request]) -> list[Request]:
        """Single runs at the first few points that are asked for."""
        new = []
        for points, replications in requests:
            for point in points:
                if len(self._tried) < TRIAL_POINTS and point.tobytes() not in self._tried:
                    self._tried |= {point.tobytes()}
                    new.append(Request(point[None], replications[:1]))
        return new

    def _keep_for_trial(self, requests: Sequence[Request], found: Attempt) -> None:
        """Workers repeat runs that were made here anyway, so the comparison costs no time."""
        points, replications = requests[-1]
        latest = Request(points[-1:], replications[-1:]), found.rows[-1]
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

    def share(self, requests: Sequence[Request], terms: Terms) -> Attempt:
        runs, is_local = runs_in(requests), self.workers.cluster is None
        work = list(batches(requests, self._task_sizes(runs)))
        firsts = np.cumsum([0, *map(runs_in, work)]).tolist()
        theirs = terms if is_local else terms._replace(journal=None)  # It has other disks.
        tasks = {k: partial(_timed, self.inner, batch, theirs) for k, batch in enumerate(work)}
        found, seconds = Attempt.untried(runs, self.width), 0.0
        for k, result in self.workers.run(tasks):
            if isinstance(result, WorkerDied):
                self._has_lost_a_worker = True
                if runs_in(work[k]) == 1:  # Or else they are tried again, one to a task.
                    found.failures[firsts[k]] = _death(*next(each_run(work[k])))
                continue
            found.fill(firsts[k], result[0])
            seconds += result[1]
            if not is_local:
                write_down(work[k], result[0], terms)
        self._learn_pace(runs, seconds)
        return found

    def _task_sizes(self, runs: int) -> Iterator[int]:
        """Ever smaller, so that workers end together though runs and cores differ in speed: guided
        self-scheduling (Polychronopoulos and Kuck, 1987)."""
        while self._has_lost_a_worker:
            yield 1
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


def _timed(oracle: Oracle, requests: Sequence[Request], terms: Terms) -> tuple[Attempt, float]:
    started = time.perf_counter()
    return oracle.attempt(requests, terms), time.perf_counter() - started


def _death(point: Floats, replication: int) -> ModelError:
    error = ModelError.at(point, replication, "failed in a worker", f"{WorkerDied()}; try one job")
    error.cause = "its process died"
    return error
