"""The table of runs that every method reads."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Block:
    """Some points, each run on the same replications. Lower is better in every output."""

    points: Floats
    replications: range
    outputs: Floats
    """Replications by points by outputs: the objective, and then the excess over each limit."""
    gradients: Floats
    """Of the objective, in the same layout. It has no columns if the model gives no gradient, and
    is NaN where a stored run lacks one."""
    purpose: str = ""
    """The stage that asked for it."""
    is_exact: bool = False
    """Whether the model has no randomness, so that all the rows are one run."""


class _Columns(NamedTuple):
    points: Floats
    point: Ints
    replication: Ints
    block: Ints
    values: Floats


class Runs:
    """A row for each run, in the order in which they were first asked for. It never changes.

    The columns are `point`, `replication`, `outputs`, `gradients` and `purpose`. `blocks` holds the
    same runs as they were asked for, which shows which points share their random numbers.
    """

    def __init__(self, blocks: Iterable[Block] = ()) -> None:
        self.blocks = tuple(blocks)

    def __len__(self) -> int:
        return len(self.point) if self.blocks else 0

    def __add__(self, other: "Runs") -> "Runs":
        return Runs(self.blocks + other.blocks)

    @property
    def points(self) -> Floats:
        """The distinct ones."""
        return self._columns.points

    @property
    def point(self) -> Ints:
        """For each run, the number of its row in `points`."""
        return self._columns.point

    @property
    def replication(self) -> Ints:
        return self._columns.replication

    @property
    def outputs(self) -> Floats:
        return self._columns.values[:, : self.blocks[0].outputs.shape[2]]

    @property
    def gradients(self) -> Floats:
        return self._columns.values[:, self.blocks[0].outputs.shape[2] :]

    @property
    def purpose(self) -> np.ndarray:
        return np.array([block.purpose for block in self.blocks])[self._columns.block]

    @property
    def is_exact(self) -> bool:
        """Whether the model had shown no randomness by the end. Each point then has one run."""
        return self.blocks[-1].is_exact

    def where(self, *, purpose: str) -> "Runs":
        return Runs(block for block in self.blocks if block.purpose == purpose)

    def at(self, point: Floats) -> Floats:
        """The outputs of each run at one point."""
        return self.outputs[(self.points == point).all(axis=1)[self.point]]

    def counts(self) -> Ints:
        """The replications at each of `points`."""
        return np.bincount(self.point)

    def means(self, output: int = 0) -> Floats:
        """At each of `points`."""
        return np.bincount(self.point, self.outputs[:, output]) / self.counts()

    def ranges(self) -> Floats:
        """Points by outputs: the highest replication less the lowest."""
        order = self.point.argsort(kind="stable")
        values, starts = self.outputs[order], np.r_[0, self.counts().cumsum()[:-1]]
        return np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)

    def latest_first(self) -> Iterator[Block]:
        """The blocks, with neighbours that share their replications joined into one."""
        for _, group in groupby(reversed(self.blocks), lambda block: block.replications):
            parts = list(group)[::-1]
            yield replace(
                parts[0],
                points=np.vstack([part.points for part in parts]),
                outputs=np.hstack([part.outputs for part in parts]),
                gradients=np.hstack([part.gradients for part in parts]),
            )

    @cached_property
    def _columns(self) -> _Columns:
        places: dict[bytes, int] = {}
        point, replication, values = list[int](), list[int](), []
        for block in self.blocks:
            own = [places.setdefault(x.tobytes(), len(places)) for x in block.points]
            numbers = range(1) if self.is_exact or block.is_exact else block.replications
            point += own * len(numbers)
            replication += [number for number in numbers for _ in own]
            rows = np.concatenate([block.outputs, block.gradients], axis=2)[: len(numbers)]
            values.append(rows.reshape(-1, rows.shape[2]))
        origin = np.repeat(np.arange(len(values)), [len(rows) for rows in values])
        keys = np.unique(replication, return_inverse=True)[1] * len(places) + point
        first = np.sort(np.unique(keys, return_index=True)[1])
        return _Columns(
            np.array([np.frombuffer(key) for key in places]),
            np.array(point)[first],
            np.array(replication)[first],
            origin[first],
            np.vstack(values)[first],
        )
