"""Every run that is known, in the model's own sign, so that none is ever simulated twice."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from operator import methodcaller

import numpy as np

from problems.arrays import Floats
from problems.errors import ModelError
from problems.oracles.attempts import Attempt, Terms
from problems.oracles.oracle import Oracle, Request, T, batches, blocks_of, each_run
from problems.oracles.outputs import Extras
from problems.study.clock import Clock
from problems.study.failures import Failure, Retries, RunKey
from problems.study.notes import Notes

SECONDS_PER_CHUNK, SECONDS_PER_STORED_CHUNK = 0.5, 0.1
"""Short chunks keep the progress bar moving and the time limit sharp."""
RUNS_PER_JOB, SECONDS_PER_SHARED_CHUNK = 8, (1.0, 10.0)
"""Workers wait for a chunk's last run, so shared chunks are longer."""


class Store:
    """A run that failed is known too: its values are NaN, and `failed` says why."""

    def __init__(self, oracle: Oracle, on_failure: str = "stop") -> None:
        self.oracle, self.on_failure = oracle, on_failure
        self.terms = Terms(0.0 if on_failure == "stop" else SECONDS_PER_CHUNK)
        self.failed: dict[RunKey, Failure] = {}
        self.extras: dict[RunKey, Extras] = {}
        self.notes: Notes | None = None
        self.retries = Retries(is_allowed=oracle.is_a_program)
        self._recalled_failures: list[RunKey] = []
        self.simulated, self.seconds = 0, 0.0
        """The runs that were made here and not read from a folder, and their time."""
        self.on_simulated: Callable[[], None] | None = None
        self._rows: dict[bytes, dict[int, int]] = defaultdict(dict)
        self._keys: list[tuple[bytes, int]] = []
        self._values = np.empty((256, oracle.width))
        self._chunk = 1

    def __len__(self) -> int:
        return len(self._keys)

    def rows(self, first: int = 0) -> Floats:
        """Those that finished, from the `first` run on: the replication, the point, the outputs and
        any gradient."""
        keys = self._keys[first:]
        points = np.frombuffer(b"".join(key for key, _ in keys)).reshape(-1, self.oracle.dim)
        numbers = np.array([number for _, number in keys], dtype=float)
        values = self._values[first : len(self)]
        return np.column_stack([numbers, points, values])[~np.isnan(values[:, 0])]

    def extras_from(self, first: int) -> dict[RunKey, Extras]:
        keys = self._keys[first:] if self.extras else []
        return {run: own for run in keys if (own := self.extras.get(run))}

    def row(self, run: RunKey) -> Floats:
        """NaN if it is not known."""
        place = self._rows[run[0]].get(run[1])
        return np.full(self.oracle.width, np.nan) if place is None else self._values[place]

    def add_rows(self, rows: Floats) -> None:
        """In the form of `rows`. A run that is known already stays as it is."""
        dim = self.oracle.dim
        for row in rows:
            if int(row[0]) not in self._rows[row[1 : 1 + dim].tobytes()]:
                self.add(Request.of_one(row[1 : 1 + dim], int(row[0])), row[1 + dim :])

    def add_failure(self, failure: Failure) -> None:
        """One that was stored."""
        key, number = run = failure.point.tobytes(), failure.replication
        if number not in self._rows[key]:
            self.add(Request.of_one(failure.point, number), np.full(self.oracle.width, np.nan))
            self.failed[run] = failure
            self._recalled_failures.append(run)

    def forget_stored_failures(self) -> bool:
        """They will be run again, since their cause may have passed. False if there were none."""
        runs, self._recalled_failures = self._recalled_failures, []
        for key, number in runs:
            del self.failed[key, number], self._rows[key][number]
        return bool(runs)

    def add(self, request: Request, values: Floats) -> None:
        keys, first = [point.tobytes() for point in request.points], len(self)
        end = first + request.runs
        if end > len(self._values):
            self._values = np.resize(self._values, (2 * end, self._values.shape[1]))
        self._values[first:end] = values.reshape(request.runs, -1)
        self._keys += [(key, number) for number in request.replications for key in keys]
        for place, key in enumerate(keys):
            rows = range(first + place, end, len(keys))
            self._rows[key].update(zip(request.replications, rows, strict=True))

    def recall(self, request: Request) -> Floats:
        """Replications by points by the oracle's width."""
        columns = [self._rows[point.tobytes()] for point in request.points]
        rows = [column[number] for number in request.replications for column in columns]
        shape = len(request.replications), len(columns), self._values.shape[1]
        return self._values.take(rows, axis=0).reshape(shape)

    def completed(self, points: Floats, replications: range) -> range:
        """The first of `replications`, as far as they have been run at every point."""
        columns = [self._rows[point.tobytes()] for point in points]
        lacking = (k for k, j in enumerate(replications) if any(j not in c for c in columns))
        return replications[: next(lacking, None)]

    def simulate(self, batch: Sequence[Request], clock: Clock) -> Iterator[list[Request]]:
        """Makes the runs that are not known yet, and yields each chunk of them when it is done."""
        for chunk in batches(self._lacking(batch), iter(lambda: self._chunk, None)):
            while chunk:
                clock.require_time()
                started, before = time.perf_counter(), len(self)
                found = self.oracle.attempt(chunk, self.terms)
                seconds = time.perf_counter() - started
                made, error = self._record(chunk, found)
                self.simulated += (runs := len(self) - before)
                self.seconds += seconds
                self._chunk = self._next_chunk(max(runs, 1) / max(seconds, 1e-6), clock)
                if self.on_simulated is not None:
                    self.on_simulated()
                if error is not None:
                    raise error
                yield made
                chunk = [] if made is chunk else self._lacking(chunk)

    def again(self, runs: Sequence[Request]) -> tuple[Floats, tuple[str, ...]]:
        """`Oracle.watched`, in one process, to compare with the runs that are known."""
        outputs = len(self.oracle.outputs)
        found = self.apart(methodcaller("watched", runs))
        rows, frozen = found or (np.full((len(runs), outputs), np.nan), ())
        return rows[:, :outputs], frozen

    def apart(self, call: Callable[[Oracle], T]) -> T | None:
        """None if the model failed."""
        try:
            return self.oracle.apart(call, self.terms)
        except ModelError:
            return None

    def _record(
        self, chunk: list[Request], found: Attempt
    ) -> tuple[list[Request], ModelError | None]:
        """The runs that are now settled, and the failure that ends the study if there is one."""
        for k, (point, number) in enumerate(each_run(chunk) if found.extras else ()):
            if k in found.extras:
                self.extras[point.tobytes(), number] = found.extras[k]
        is_finished = ~np.isnan(found.rows[:, 0])
        if is_finished.all() and not self.retries.are_pending:
            for request, values in zip(chunk, blocks_of(chunk, found), strict=True):
                self.add(request, values)
            return chunk, None
        made, errors = [], []
        for k, (point, number) in enumerate(each_run(chunk)):
            run = point.tobytes(), number
            if is_finished[k]:
                self.retries.finished(run)
            elif k not in found.failures or self.retries.tries_again(run, found.failures[k]):
                continue
            else:
                errors.append(error := found.failures[k])
                self.failed[run] = Failure(point, number, str(error.cause), str(error))
            made.append(Request.of_one(point, number))
            self.add(made[-1], found.rows[k])
        return made, errors[0] if errors and not self.terms.patience else None

    def _lacking(self, batch: Sequence[Request]) -> list[Request]:
        found, planned = [], defaultdict[bytes, set[int]](set)
        for points, replications in batch:
            by_span: dict[range, list[int]] = defaultdict(list)
            for place, point in enumerate(points):
                known, coming = self._rows[key := point.tobytes()], planned[key]
                absent = [j for j in replications if j not in known and j not in coming]
                coming.update(absent)
                for span in _spans(absent):
                    by_span[span].append(place)
            found += [Request(points.take(own, axis=0), span) for span, own in by_span.items()]
        return found

    def _next_chunk(self, runs_per_second: float, clock: Clock) -> int:
        seconds, jobs = SECONDS_PER_CHUNK, self.oracle.jobs
        if jobs == 1 and self.terms.journal:  # Some oracles make a chunk's runs all at once.
            seconds = SECONDS_PER_STORED_CHUNK
        if jobs > 1:
            wanted = np.clip(RUNS_PER_JOB * jobs / runs_per_second, *SECONDS_PER_SHARED_CHUNK)
            seconds = min(wanted, max(seconds, clock.seconds_left))
        return max(jobs, min(int(runs_per_second * seconds), 4 * self._chunk, 2**16))


def _spans(numbers: list[int]) -> list[range]:
    """Rising numbers, as ranges."""
    if not numbers or numbers[-1] - numbers[0] < len(numbers):
        return [range(first, numbers[-1] + 1) for first in numbers[:1]]
    parts = np.split(numbers, 1 + np.flatnonzero(np.diff(numbers) > 1))
    return [range(part[0], part[-1] + 1) for part in parts]
