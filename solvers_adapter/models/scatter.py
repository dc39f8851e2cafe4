"""What the scatter of one block of runs says of the noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from problems.arrays import Floats
from problems.regions.domain import Domain
from problems.study import Block

ON_THE_LINE = 0.9
"""The squared cosine from which three points count as on one line."""


@dataclass(frozen=True, eq=False)
class Scatter:
    """Of one output. The centre comes first, then two points on each of some lines through it."""

    points: Floats
    losses: Floats
    """Points by replications."""
    scale: Floats
    """Of each variable, beside the widest."""

    @classmethod
    def of(cls, block: Block, domain: Domain, output: int = 0) -> "Scatter":
        return cls(
            block.points[:, domain.free],
            block.outputs[:, :, output].T.copy(),
            domain.scale / domain.scale.max(initial=0),
        )

    @property
    def replications(self) -> int:
        return len(self.losses[0])

    @property
    def mean_rises(self) -> Floats:
        return np.mean(self.losses, axis=1) - self.losses[0].mean()

    @cached_property
    def noise(self) -> float:
        """The variance of one run, less the part that all the points share."""
        if min(self.replications, len(self.points)) < 2:
            return 0.0
        apart = self.losses - np.mean(self.losses, axis=0)
        return float(apart.var(axis=1, ddof=1).sum() / (len(self.points) - 1))

    def roughness(self, lines: int) -> float:
        """The same, less each replication's own slope. Only this part makes a small region
        costly: noise in the slope misleads as much at any size."""
        bends, centre = [], self.points[0]
        for far in range(1, 2 * lines, 2):
            way, near = ((self.points[k] - centre) / self.scale for k in (far, far + 1))
            share = float(way @ near / (way @ way)) if way.any() else 0.0
            # A constraint may have pushed the points off their line.
            if share not in (0, 1) and share**2 * (way @ way) > ON_THE_LINE * (near @ near):
                weights = np.array([share - 1, -share, 1])
                losses = [self.losses[k] for k in (0, far, far + 1)]
                bends.append(weights @ losses / np.linalg.norm(weights))
        if self.replications < 2 or not bends:
            return self.noise
        return float(np.var(bends, axis=1, ddof=1).mean())
