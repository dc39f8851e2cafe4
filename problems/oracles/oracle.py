"""The interface that every kind of model offers to a `Study`."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.errors import InputError, ModelError
from problems.oracles.attempts import Attempt, Terms, one_by_one
from problems.oracles.outputs import Limit
from problems.validation import point_matrix

T = TypeVar("T")


class Request(NamedTuple):
    points: Floats
    replications: range

    @property
    def runs(self) -> int:
        return len(self.points) * len(self.replications)

    @classmethod
    def of_one(cls, point: Floats, replication: int) -> "Request":
        return cls(point[None], range(replication, replication + 1))


class Oracle(ABC):
    """A simulation as a pure function of the point and the replication's number.

    Replication j at x is the same number whatever else is asked, and in whatever order.
    Values are in the model's own sign; `maximize` says which way is better.
    """

    name: str
    dim: int
    maximize: bool = False
    jobs: int = 1
    outputs: tuple[str, ...] = ("objective",)
    """What one run returns: the objective, then any stochastic constraints (feasible if ≤ 0)."""
    gives_gradients: bool = False
    """Whether `run` puts the objective's gradient after the outputs. NaN means it is unknown."""
    is_a_program: bool = False
    """Whether each run starts another process, which may fail for reasons that pass."""

    @property
    def limits(self) -> tuple[Limit, ...]:
        """What each output after the objective is the excess over."""
        return tuple(map(Limit.called, self.outputs[1:]))

    @property
    def names_its_objective(self) -> bool:
        """If not, a run's one extra is the objective again, under the name that the model gave."""
        return True

    @property
    def width(self) -> int:
        """The numbers that `run` gives for one run."""
        return len(self.outputs) + self.dim * self.gives_gradients

    def sample(self, points: ArrayLike, replications: range) -> Floats:
        """The first output, as a replications-by-points matrix."""
        return self.sample_outputs(points, replications)[:, :, 0]

    def sample_outputs(self, points: ArrayLike, replications: range) -> Floats:
        """Every output, with shape (replications, points, outputs)."""
        rows = point_matrix(points, self.dim)
        if not isinstance(replications, range) or replications.step != 1 or replications.start < 0:
            raise InputError("replications must be consecutive and from 0 up, as in range(10, 20)")
        if not (len(replications) and len(rows)):
            return np.empty((len(replications), len(rows), len(self.outputs)))
        return self.run([Request(rows, replications)])[0][:, :, : len(self.outputs)]

    @property
    def source(self) -> "Oracle":
        """The simulation itself, beneath any workers."""
        return self

    def exact_outputs(self, points: Floats) -> Floats | None:
        """A row of outputs for each point, if the model drew no random number for any of them.

        It simulates them afresh, once each. None also where that cannot be known.
        """
        return None

    def watched(self, runs: Sequence[Request]) -> tuple[Floats, tuple[str, ...]]:
        """A row for each single run, which is NaN if it fails; and the names of any generators that
        gave the same numbers in all their replications."""
        return self.attempt(runs, Terms(math.inf)).rows, ()

    def apart(self, call: Callable[["Oracle"], T], terms: Terms) -> T | None:
        """`call` of the `source`, all in one process. None if that process died."""
        return call(self.source)

    @abstractmethod
    def run(self, requests: Sequence[Request]) -> list[Floats]:
        """`sample_outputs` for several requests at once, which are already checked."""

    def attempt(self, requests: Sequence[Request], terms: Terms) -> Attempt:
        """The same runs, as rows. Without patience, a failure may just as well be raised."""
        if terms.patience:
            found = Attempt.untried(runs_in(requests), self.width)
            return one_by_one(self._run_one, each_run(requests), found, terms)
        rows = np.vstack([block.reshape(-1, self.width) for block in self.run(requests)])
        write_down(requests, found := Attempt(rows, {}, {}), terms)
        return found

    def _run_one(self, run: tuple[Floats, int]) -> list[float]:
        return self.run([Request.of_one(*run)])[0][0, 0].tolist()


class Simulator(Oracle):
    """An oracle that does the simulating itself."""

    def require_finite(self, values: Floats, request: Request) -> Floats:
        if np.isfinite(values).all():
            return values
        run, point, output = np.argwhere(~np.isfinite(values))[0]
        what = "returned NaN" if np.isnan(values[run, point, output]) else "returned infinity"
        what += f" for {self.outputs[output]}" if output else ""
        fix = "check the model, or keep the bounds clear of this point. If the point is not "
        fix += "allowed, say so with --constraint or constraints="
        raise ModelError.at(request.points[point], request.replications[run], what, fix)


class OracleWrapper(Oracle):
    """An oracle that gives the numbers of another, by a different route."""

    def __init__(self, inner: Oracle) -> None:
        self.inner = inner
        self.name, self.dim, self.jobs = inner.name, inner.dim, inner.jobs
        self.maximize, self.outputs = inner.maximize, inner.outputs
        self.gives_gradients, self.is_a_program = inner.gives_gradients, inner.is_a_program

    @property
    def source(self) -> Oracle:
        return self.inner.source


def runs_in(requests: Sequence[Request]) -> int:
    return sum(request.runs for request in requests)


def each_run(requests: Sequence[Request]) -> Iterator[tuple[Floats, int]]:
    """The point and the replication of each row of an `Attempt`."""
    for points, replications in requests:
        for number in replications:
            for point in points:
                yield point, number


def blocks_of(requests: Sequence[Request], found: Attempt) -> list[Floats]:
    """As `Oracle.run` gives them. The first failure is raised."""
    if found.failures:
        raise found.failures[min(found.failures)]
    blocks, end = [], 0
    for points, replications in requests:
        start, end = end, end + len(points) * len(replications)
        blocks.append(found.rows[start:end].reshape(len(replications), len(points), -1))
    return blocks


def write_down(requests: Sequence[Request], found: Attempt, terms: Terms) -> None:
    if terms.journal is not None:
        with terms.journal.writing() as write:
            rows = found.rows.tolist()
            for k, (point, number) in enumerate(each_run(requests)):
                if not math.isnan(rows[k][0]):
                    write(number, point, rows[k], found.extras.get(k, {}))


def batches(requests: Sequence[Request], sizes: Iterator[int]) -> Iterator[list[Request]]:
    """The same runs in the same order, replication by replication, in batches of these sizes."""
    waiting, batch, room = list(reversed(requests)), [], 0
    while waiting:
        points, replications = request = waiting.pop()
        room = room or next(sizes)
        if request.runs > room and len(replications) > 1:
            rows = max(1, room // len(points))
            waiting += [Request(points, replications[rows:]), Request(points, replications[:rows])]
            continue
        if request.runs > room:
            waiting.append(Request(points[room:], replications))
            request = Request(points[:room], replications)
        batch.append(request)
        room -= request.runs
        if room == 0 or not waiting:
            yield batch
            batch = []


def fingerprint(point: Floats) -> int:
    """40 bits that depend on the point alone: its own stream's number when CRN is off."""
    digest = hashlib.blake2b((point + 0.0).astype("<f8").tobytes(), digest_size=5).digest()
    return int.from_bytes(digest, "little")
