"""The most that any point could gain over the answer, by the tangents of each replication.

At the true optimum, the mean gain is at most the sample's mean gain plus t standard errors. That
is a weighted mean, so tangents, which overstate each replication's gain, overstate it too. The
bound is its maximum over the region: Mak, Morton and Wood's (1999), with the worst weights as in
Lam and Zhou (2017). Points and weights are improved in turn.

In many variables that would take too many tangents. There the sample's own minimum is far too low
already, and the standard errors are added as a quadratic through that minimum would have them.
"""

import highspy
import numpy as np
from scipy import sparse, special

from problems.arrays import Floats
from problems.errors import ConvergenceError
from problems.regions.domain import Domain
from problems.statistics import standard_error
from solvers_adapter.models.cuts import Cut

BATCHES = 32
"""Replications are averaged in so many groups, which keeps the program small."""
TURNS, FEW_VARIABLES = 3, 3
FACE_ROUNDS = 20


class TangentProgram:
    """Its unknowns are the step from the answer, in widths of the region, and each group's rise."""

    def __init__(self, domain: Domain, z: Floats, losses: Floats, first: Cut, risk: float) -> None:
        self.domain, self.z, self._losses = domain, z, losses
        count, dim = min(BATCHES, len(losses)), len(z)
        members = np.arange(len(losses)) % count == np.arange(count)[:, None]
        self._average = members / members.sum(axis=1, keepdims=True)
        self._t = -special.stdtrit(count - 1, risk)
        self._size = float(np.abs(first.slopes * domain.scale).mean()) or 1.0
        self._heights, self._slopes = list[Floats](), list[Floats]()
        self._faces: set[bytes] = set()
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        room = (np.array([domain.lower, domain.upper]) - z) / domain.scale
        highs.addVars(dim + count, *np.hstack([room, np.outer([-np.inf, np.inf], np.ones(count))]))
        self.add(first)
        self.starts = [even := np.full(count, 1 / count)]
        """Weights to begin from: even ones, and those that tilt the mean slope most."""
        if dim <= FEW_VARIABLES:
            scatter = np.linalg.svd(self._slopes[0] - even @ self._slopes[0], False)[0].T
            self.starts += [self._worst_weights(sign * way) for way in scatter for sign in (1, -1)]

    def add(self, cut: Cut) -> None:
        heights = cut.losses - self._losses + cut.slopes @ (self.z - cut.point)
        self._heights.append(self._average @ heights / self._size)
        self._slopes.append(self._average @ cut.slopes * self.domain.scale / self._size)
        rows = np.hstack([-self._slopes[-1], np.eye(len(self._average))])
        self._add_rows(rows, self._heights[-1])

    def worst(self, weights: Floats) -> tuple[float, Floats]:
        """The bound that is reached from these weights, and the weights that it ends on."""
        if len(self.z) > FEW_VARIABLES:
            gains = self._gains(weights)
            mean, margin = max(gains.mean(), 0.0), self._t * standard_error(gains)
            further = margin * min(1.0, margin / (4 * mean or np.inf))
            return float((mean + margin + further) * self._size), weights
        for _ in range(TURNS):
            gains = self._gains(weights)
            weights, before = self._worst_weights(gains), weights
            if (weights - before) @ gains <= 0.01 * abs(weights @ gains):
                break
        return float(weights @ gains * self._size), weights

    def planes(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each tangent's weighted mean: its height at the answer, and its slope per width."""
        return np.array(self._heights) @ weights * self._size, weights @ np.array(
            self._slopes
        ) * self._size

    def _gains(self, weights: Floats) -> Floats:
        return -np.max(
            np.array(self._heights) + np.array(self._slopes) @ self._lowest(weights), axis=0
        )

    def _worst_weights(self, gains: Floats) -> Floats:
        count, apart = len(gains), gains - gains.mean()
        tilt = apart / (np.linalg.norm(apart) or np.inf) / np.sqrt(count * (count - 1))
        weights = np.maximum(1 / count + self._t * tilt, 0)
        return weights / weights.sum()

    def _lowest(self, weights: Floats) -> Floats:
        """A face that is missing only makes the bound higher."""
        dim, highs, domain = len(self.z), self._highs, self.domain
        highs.changeColsCost(
            len(weights), np.arange(dim, dim + len(weights), dtype=np.int32), weights.astype(float)
        )
        for _ in range(FACE_ROUNDS):
            for normal, offset in zip(domain.normals, domain.offsets, strict=True):
                if normal.tobytes() not in self._faces:
                    self._faces.add(normal.tobytes())
                    row = np.r_[-normal * domain.scale, 0 * weights]
                    self._add_rows(row[None], np.array([normal @ self.z - offset]))
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                highs.clearSolver()
                highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise ConvergenceError("the linear program of the bound was not solved")
            step = np.array(highs.getSolution().col_value[:dim])
            if not domain.learns_from(self.z + step * domain.scale, 1e-3):
                break
        return step

    def _add_rows(self, rows: Floats, least: Floats) -> None:
        matrix = sparse.csr_array(rows)
        ends = least.astype(float), np.full(len(least), np.inf)
        self._highs.addRows(
            len(least), *ends, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
