"""Points that are simulated on the same replications, and what their scatter says of the noise."""

from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats
from problems.study import Study


@dataclass(frozen=True, eq=False)
class Block:
    """Of one output. The centre comes first, then two points on each of some lines through it."""

    points: list[Floats]
    losses: list[Floats]
    lines: int

    @property
    def replications(self) -> int:
        return len(self.losses[0])

    @property
    def mean_rises(self) -> Floats:
        return np.mean(self.losses, axis=1) - self.losses[0].mean()

    @property
    def noise(self) -> float:
        """The variance of one run, less the part that all the points share."""
        if min(self.replications, len(self.points)) < 2:
            return 0.0
        apart = np.array(self.losses) - np.mean(self.losses, axis=0)
        return float(apart.var(axis=1, ddof=1).sum() / (len(self.points) - 1))

    @property
    def roughness(self) -> float:
        """The same, less each replication's own slope. Only this part makes a small region
        costly: noise in the slope misleads as much at any size."""
        bends, centre = [], self.points[0]
        for far in range(1, 2 * self.lines, 2):
            way, near = self.points[far] - centre, self.points[far + 1] - centre
            share = float(way @ near / (way @ way)) if way.any() else 0.0
            # A constraint may have pushed the points off their line.
            if share not in (0, 1) and share**2 * (way @ way) > 0.9 * (near @ near):
                weights = np.array([share - 1, -share, 1])
                losses = [self.losses[k] for k in (0, far, far + 1)]
                bends.append(weights @ losses / np.linalg.norm(weights))
        if self.replications < 2 or not bends:
            return self.noise
        return float(np.var(bends, axis=1, ddof=1).mean())


class Trial:
    """A new `Block` for each output, to which more points can be added."""

    def __init__(
        self, study: Study, count: int, centre: Floats, lines: list[tuple[Floats, Floats]]
    ) -> None:
        self.study, self.replications, self._numbers = study, count, study.fresh(count)
        self.points = [centre, *(end for line in lines for end in line)]
        outputs = study.outputs(self.points, self._numbers).swapaxes(0, 1)
        self._runs = {z.tobytes(): own for z, own in zip(self.points, outputs, strict=True)}
        self.blocks = [
            Block(self.points, list(own), len(lines)) for own in outputs.transpose(2, 0, 1)
        ]

    def outputs(self, z: Floats) -> Floats:
        if z.tobytes() not in self._runs:
            self._runs[z.tobytes()] = self.study.outputs(z, self._numbers)
            self.points.append(z)
            for block, column in zip(self.blocks, self._runs[z.tobytes()].T, strict=True):
                block.losses.append(column)
        return self._runs[z.tobytes()]

    def rises(self, z: Floats) -> Floats:
        """How much higher the loss is at `z` than at the centre, in each replication."""
        return self.outputs(z)[:, 0] - self.blocks[0].losses[0]
