"""Every run that is known, in the model's own sign, so that none is ever simulated twice."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from problems.arrays import Floats
from problems.oracles.oracle import Oracle, Request, batches
from problems.study.clock import Clock

SECONDS_PER_CHUNK = 0.5
"""Short chunks keep the progress bar moving and the time limit sharp."""
RUNS_PER_JOB, SECONDS_PER_SHARED_CHUNK = 8, (1.0, 10.0)
"""Workers wait for a chunk's last run, so shared chunks are longer."""


class Store:
    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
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
        """From the `first` run on: the replication, the point, the outputs and any gradient."""
        keys = self._keys[first:]
        points = np.frombuffer(b"".join(key for key, _ in keys)).reshape(-1, self.oracle.dim)
        numbers = np.array([number for _, number in keys], dtype=float)
        return np.column_stack([numbers, points, self._values[first : len(self)]])

    def add_rows(self, rows: Floats) -> None:
        """In the form of `rows`. A run that is known already stays as it is."""
        dim = self.oracle.dim
        for row in rows:
            if int(row[0]) not in self._rows[row[1 : 1 + dim].tobytes()]:
                self.add(
                    Request(row[None, 1 : 1 + dim], range(int(row[0]), int(row[0]) + 1)),
                    row[1 + dim :],
                )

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
            clock.require_time()
            started = time.perf_counter()
            blocks = self.oracle.run(chunk)
            seconds, before = time.perf_counter() - started, len(self)
            for request, values in zip(chunk, blocks, strict=True):
                self.add(request, values)
            self.simulated += len(self) - before
            self.seconds += seconds
            self._chunk = self._next_chunk((len(self) - before) / max(seconds, 1e-6), clock)
            if self.on_simulated is not None:
                self.on_simulated()
            yield chunk

    def again(self, points: Floats, replication: int) -> Floats:
        """The outputs of new runs in this process, to compare with those that are known."""
        return self.oracle.source.sample_outputs(points, range(replication, replication + 1))[0]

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
