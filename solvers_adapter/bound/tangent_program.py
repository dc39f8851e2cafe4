"""The most that any point could gain over the answer, by the tangents of each replication.

At the true optimum, the mean gain is at most the sample's mean gain plus t standard errors. That
is a weighted mean, so tangents, which overstate each replication's gain, overstate it too. The
bound is its maximum over the region: Mak, Morton and Wood's (1999), with the worst weights as in
Lam and Zhou (2017). Points and weights are improved in turn.

In many variables that would take too many tangents. There the sample's own minimum is far too low
already, and the standard errors are added as a quadratic through that minimum would have them.
"""

import numpy as np
from scipy import special

from problems.arrays import Floats
from problems.regions.domain import Domain
from problems.statistics import standard_error
from solvers_adapter.bound.floors import FACE_DOUBT, FACE_ROUNDS, NEAR_A_FACE
from solvers_adapter.bound.planes_program import PlanesProgram
from solvers_adapter.models.cuts import Cut

BATCHES = 32
"""Replications are averaged in so many groups, which keeps the program small."""
FEW_VARIABLES = 3
"""In more, tangents that hold for every tilt of the weights would be too many."""
TURNS, SETTLED = 3, 0.01
"""Of points and weights. They stop sooner once new weights add less than this share."""


class TangentProgram:
    """Its unknowns are the step from the answer, in widths of the region, and each group's rise."""

    def __init__(self, domain: Domain, z: Floats, losses: Floats, first: Cut, risk: float) -> None:
        self.domain, self.z, self._losses = domain, z, losses
        count, dim = min(BATCHES, len(losses)), len(z)
        members = np.arange(len(losses)) % count == np.arange(count)[:, None]
        self._average = members / members.sum(axis=1, keepdims=True)
        self._t = -special.stdtrit(count - 1, risk)
        self._heights, self._slopes = list[Floats](), list[Floats]()
        self._faces: set[bytes] = set()
        room = (np.array([domain.lower, domain.upper]) - z) / domain.scale
        size = float(np.abs(first.slopes * domain.scale).mean())
        self._program = PlanesProgram(room, count, size)
        self.add(first)
        self.starts = [even := np.full(count, 1 / count)]
        """Weights to begin from: even ones, and those that tilt the mean slope most."""
        if dim <= FEW_VARIABLES:
            scatter = np.linalg.svd(self._slopes[0] - even @ self._slopes[0], False)[0].T
            self.starts += [self._worst_weights(sign * way) for way in scatter for sign in (1, -1)]

    def add(self, cut: Cut) -> None:
        heights = cut.losses - self._losses + cut.slopes @ (self.z - cut.point)
        self._heights.append(self._average @ heights)
        self._slopes.append(self._average @ cut.slopes * self.domain.scale)
        self._program.add_planes(self._heights[-1], self._slopes[-1])

    def worst(self, weights: Floats) -> tuple[float, Floats]:
        """The bound that is reached from these weights, and the weights that it ends on."""
        if len(self.z) > FEW_VARIABLES:
            gains = self._gains(weights)
            mean, margin = max(gains.mean(), 0.0), self._t * standard_error(gains)
            further = margin * min(1.0, margin / (4 * mean or np.inf))
            return float(mean + margin + further), weights
        for _ in range(TURNS):
            gains = self._gains(weights)
            weights, before = self._worst_weights(gains), weights
            if (weights - before) @ gains <= SETTLED * abs(weights @ gains):
                break
        return float(weights @ gains), weights

    def planes(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each tangent's weighted mean: its height at the answer, and its slope per width."""
        return np.array(self._heights) @ weights, weights @ np.array(self._slopes)

    def _gains(self, weights: Floats) -> Floats:
        """Each group's, at the best point; all raised by as much as that may fall short."""
        step, lowest = self._lowest(weights)
        gains = -np.max(np.array(self._heights) + np.array(self._slopes) @ step, axis=0)
        return gains + max(0.0, -lowest - weights @ gains)

    def _worst_weights(self, gains: Floats) -> Floats:
        count, apart = len(gains), gains - gains.mean()
        tilt = apart / (np.linalg.norm(apart) or np.inf) / np.sqrt(count * (count - 1))
        weights = np.maximum(1 / count + self._t * tilt, 0)
        return weights / weights.sum()

    def _lowest(self, weights: Floats) -> tuple[Floats, float]:
        domain = self.domain
        for _ in range(FACE_ROUNDS):
            for normal, offset in zip(domain.normals, domain.offsets, strict=True):
                if normal.tobytes() not in self._faces:
                    self._faces.add(normal.tobytes())
                    room = np.array([offset + FACE_DOUBT - normal @ self.z])
                    self._program.add_faces(normal[None] * domain.scale, room)
            step, lowest = self._program.lowest(weights)
            if not domain.learns_from(self.z + step * domain.scale, NEAR_A_FACE):
                break
        return step, lowest
