"""The interface that every kind of model offers to a `Study`."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.errors import InputError, ModelError
from problems.validation import point_matrix


class Request(NamedTuple):
    points: Floats
    replications: range

    @property
    def runs(self) -> int:
        return len(self.points) * len(self.replications)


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

    @abstractmethod
    def run(self, requests: Sequence[Request]) -> list[Floats]:
        """`sample_outputs` for several requests at once, which are already checked."""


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
        self.gives_gradients = inner.gives_gradients

    @property
    def source(self) -> Oracle:
        return self.inner.source

    def exact_outputs(self, points: Floats) -> Floats | None:
        return self.inner.exact_outputs(points)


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
