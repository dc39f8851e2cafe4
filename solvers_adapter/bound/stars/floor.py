"""A floor under the mean, and the planes that allow for its error on a part of the region.

A row (a, b, c) says that a point gains at most a + b @ ahead + c @ behind over the
answer, where those are its steps past a node, and short of it, along each axis.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from problems.arrays import Floats
from problems.statistics import student_quantile
from solvers_adapter.bound.planes.samples import TANGENTS, Sample, root_tangent


@dataclass(frozen=True, eq=False)
class Floor:
    """The sum of independent samples of rows. At any one point it passes its margin with `risk`."""

    axes: Floats
    node: Floats
    samples: tuple[Sample, ...]
    risk: float
    unseen: Floats
    """What the replications may have missed of each term."""
    side: tuple[int, int] | None = None
    """If it lies out along an axis: which one, and -1 for backwards or 1 for forwards."""

    @property
    def at_answer(self) -> float:
        """The gain there, without a margin."""
        return float(self._row @ np.r_[1, (-self.node).clip(0), self.node.clip(0)])

    def raised(self, axes: Floats, ends: Floats) -> Floats:
        """Rows (a, b), each with a + b @ step at least the gain plus its margin, for all steps
        axes @ u with u between the `ends`."""
        across = (self._inverse @ axes)[None] * ends[:, None]
        low, high = np.array([across.min(axis=0), across.max(axis=0)]).sum(axis=2) - self.node
        square = self._square(np.r_[low, -high].clip(0), np.r_[high, -low].clip(0))
        height, slopes = _straightened(square[None], low, high)
        longest = np.sqrt(max(height[0] + np.maximum(slopes * low, slopes * high).sum(), 0))
        rows = [self._row + root_tangent(square, longest * share) for share in TANGENTS]
        heights, slopes = _straightened(np.array(rows), low, high)
        return np.column_stack([heights - slopes @ self.node, slopes @ self._inverse])

    def _square(self, nearest: Floats, farthest: Floats) -> Floats:
        """A row that is at least the margin's square, for steps ahead and behind between those."""
        squares = self._squares
        own = squares.diagonal()[1:]
        # A product of two axes' steps is no higher than with one of them at its farthest.
        others = np.maximum(*np.split(self._across * farthest, 2, axis=1)).sum(axis=1)
        slopes = 2 * squares[0, 1:] + own * (nearest + farthest) + others
        return np.r_[squares[0, 0] - own @ (nearest * farthest), slopes]

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self.axes)

    @cached_property
    def _row(self) -> Floats:
        return np.sum([own.mean for own in self.samples], axis=0) + self.unseen

    @cached_property
    def _squares(self) -> Floats:
        """The margin at v = (1, ahead, behind) is the root of vᵀ this v."""
        terms = np.eye(len(self.unseen))
        squares = np.zeros_like(terms)
        for own in self.samples:
            # What long tails add is a square of its own, so that it shortens no margin.
            tails = np.sqrt(np.array([own.stretch(term, self.risk) for term in terms]) ** 2 - 1)
            quantile = student_quantile(own.freedom + 1, self.risk)
            squares += quantile**2 * own.covariance * (1 + np.outer(tails, tails))
        return squares

    @cached_property
    def _across(self) -> Floats:
        """The terms of those that join two axes, if they are positive."""
        return (self._squares[1:, 1:] * np.tile(1 - np.eye(len(self.node)), (2, 2))).clip(0)


def _straightened(rows: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The heights and slopes of planes that are nowhere below the rows, between these steps."""
    ahead, behind = np.split(rows[:, 1:], 2, axis=1)
    bend = np.clip(0, low, high)
    at_low, at_bend, at_high = (
        ahead * own.clip(0) + behind * (-own).clip(0) for own in (low, bend, high)
    )
    slopes = np.divide(at_high - at_low, high - low, where=high > low, out=0 * ahead)
    heights = np.maximum(at_low - slopes * low, at_bend - slopes * bend)
    return rows[:, 0] + heights.sum(axis=1), slopes
