"""Counts simulation runs against a budget and a clock, and never pays for one twice."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from problems.arrays import Floats
from problems.oracles.oracle import Oracle, OracleWrapper, Request, batches, lacking

SECONDS_PER_CHUNK = 0.5
"""Short chunks keep the progress bar moving and the time limit sharp."""
RUNS_PER_JOB, SECONDS_PER_SHARED_CHUNK = 8, (1.0, 10.0)
"""Workers wait for a chunk's last run, so shared chunks are longer."""


class OutOfRuns(Exception):
    """A request was refused whole, because it would pass the limit."""


class OutOfTime(Exception):
    """The time limit passed during a request."""


class Ledger(OracleWrapper):
    """An oracle that remembers every run and refuses to spend more than its `budget`."""

    def __init__(
        self,
        inner: Oracle,
        budget: int,
        *,
        time_limit: float | None = None,
        progress: Callable[[str, int], None] | None = None,
    ) -> None:
        super().__init__(inner)
        self.budget = self._limit = budget
        self.spent = 0
        self._stage = "design"
        self.spent_on: dict[str, int] = defaultdict(int)
        self.simulation_seconds = 0.0
        self._deadline = time.perf_counter() + (np.inf if time_limit is None else time_limit)
        self._progress = progress
        self._chunk = 1
        self._runs: dict[bytes, dict[int, list[float]]] = defaultdict(dict)

    @property
    def remaining(self) -> int:
        return self._limit - self.spent

    @contextlib.contextmanager
    def spending_on(self, stage: str) -> Iterator[None]:
        """The runs meanwhile count towards this stage in `spent_on`."""
        before, self._stage = self._stage, stage
        try:
            yield
        finally:
            self._stage = before

    @contextlib.contextmanager
    def capped(self, runs: int) -> Iterator[None]:
        """Meanwhile at most `runs` more can be spent."""
        before, self._limit = self._limit, min(self._limit, self.spent + runs)
        try:
            yield
        finally:
            self._limit = before

    @contextlib.contextmanager
    def until(self, deadline: float) -> Iterator[None]:
        """Meanwhile it simulates only until `time.perf_counter` reaches this."""
        before, self._deadline = self._deadline, min(self._deadline, deadline)
        try:
            yield
        finally:
            self._deadline = before

    def run(self, requests: Sequence[Request]) -> list[Floats]:
        missing = [part for request in requests for part in lacking(request, self._runs)]
        if sum(part.runs for part in missing) > self.remaining:
            raise OutOfRuns
        for chunk in batches(missing, iter(lambda: self._chunk, None)):
            self._simulate(chunk)
        return [self._recall(request) for request in requests]

    def completed(self, points: Floats, replications: range) -> range:
        """The first of `replications`, as far as they have been run at every point."""
        columns = [self._runs[point.tobytes()] for point in points]
        return replications[: sum(all(j in column for column in columns) for j in replications)]

    def is_repeatable_at(self, points: Floats) -> bool:
        """Spend a run at each point on seeing whether replication 0 comes out the same again."""
        known = self.sample_outputs(points, range(1))
        self.pay_for(len(points))
        return bool(np.allclose(self.source.sample_outputs(points, range(1)), known, 1e-9, 0))

    def varies_by_replication(self) -> bool:
        """Whether any point has given two different results so far."""
        count = len(self.outputs)
        results = ({tuple(run[:count]) for run in runs.values()} for runs in self._runs.values())
        return any(len(distinct) > 1 for distinct in results)

    def is_exact_at(self, points: Floats) -> bool:
        """Spend a run at each point on seeing whether the model draws no random numbers there, and
        gives what it gave in replication 0."""
        # The first goes alone, since a model that draws at all nearly always does so there.
        for part in filter(len, (points[:1], points[1:])):
            known = self.sample_outputs(part, range(1))[0]
            self.pay_for(len(part))
            again = self.inner.exact_outputs(part)
            if again is None or not np.allclose(again, known, 1e-9, 0):
                return False
        return True

    def pay_for(self, runs: int) -> None:
        if runs > self.remaining:
            raise OutOfRuns
        if time.perf_counter() > self._deadline:
            raise OutOfTime
        self.inner.pay_for(runs)
        self.spent += runs
        self.spent_on[self._stage] += runs

    def _recall(self, request: Request) -> Floats:
        columns = [self._runs[point.tobytes()] for point in request.points]
        return np.array([[column[j] for column in columns] for j in request.replications])

    def _simulate(self, chunk: list[Request]) -> None:
        started = time.perf_counter()
        if started > self._deadline:
            raise OutOfTime
        recalled = self.inner.recalled
        blocks = self.inner.run(chunk)
        seconds = time.perf_counter() - started
        for (points, replications), values in zip(chunk, blocks, strict=True):
            for point, column in zip(points, values.swapaxes(0, 1).tolist(), strict=True):
                self._runs[point.tobytes()].update(zip(replications, column, strict=True))
        runs = sum(request.runs for request in chunk)
        self.spent += runs
        self.spent_on[self._stage] += runs
        self.simulation_seconds += seconds
        if simulated := runs - (self.inner.recalled - recalled):
            self._chunk = self._next_chunk(simulated / max(seconds, 1e-6))
        if self._progress is not None:
            self._progress(self._stage, self.spent)

    def _next_chunk(self, runs_per_second: float) -> int:
        seconds = SECONDS_PER_CHUNK
        if self.jobs > 1:
            wanted = np.clip(RUNS_PER_JOB * self.jobs / runs_per_second, *SECONDS_PER_SHARED_CHUNK)
            seconds = min(wanted, max(seconds, self._deadline - time.perf_counter()))
        return max(self.jobs, min(int(runs_per_second * seconds), 4 * self._chunk, 2**16))
