"""Points that are simulated on the same replications, and what their scatter says of the noise."""

import numpy as np

from problems.arrays import Floats
from problems.simopt.session import Session


class Block:
    """The centre comes first, then two points on each of some lines through it, then others."""

    def __init__(self, session: Session, replications: int, centre: Floats) -> None:
        session.refresh()
        self.session, self.replications = session, replications
        self.points, self.losses = [centre], [session.losses(centre, replications)]
        self._bends: list[Floats] = []

    def rises(self, x: Floats) -> Floats:
        """How much higher `x` is than the centre, in each replication."""
        for known, losses in zip(self.points, self.losses, strict=True):
            if (known == x).all():
                return losses - self.losses[0]
        self.losses.append(self.session.losses(x, self.replications))
        self.points.append(x)
        return self.losses[-1] - self.losses[0]

    def add_line(self, far: Floats, near: Floats) -> None:
        far_rises, near_rises = self.rises(far), self.rises(near)
        way = far - self.points[0]
        share = float(way @ (near - self.points[0]) / (way @ way)) if way.any() else 0.0
        if share not in (0, 1):
            bend = near_rises - share * far_rises
            self._bends.append(bend / np.linalg.norm([1, share, 1 - share]))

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
        if self.replications < 2 or not self._bends:
            return self.noise
        return float(np.var(self._bends, axis=1, ddof=1).mean())
