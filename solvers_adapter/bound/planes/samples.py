"""Planes as the means of draws, and how far their sampling errors could lift them."""

import itertools
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np

from problems.arrays import Floats
from problems.statistics import Estimate, student_quantile
from solvers_adapter.bound.planes.allowance import Allowance

MOST_AXES_TO_ENUMERATE = 16
TANGENTS = (1, 0.5, 0.25, 0.1)
"""Of the longest margin: the lengths at which a plane is raised by no more than it must be."""
CORNERS_TO_LEAN, LEANS = 4096, np.linspace(0, 1.2, 25)
"""The choices, in margins of each slope."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Of draws (a, b), each an estimate of a + b @ step."""

    mean: Floats
    deviations: Floats
    freedom: int
    unseen: Floats
    """Rows of further standard errors, for what the draws may have missed."""

    @classmethod
    def of(cls, *groups: Floats, unseen: Floats | None = None) -> Self:
        """Each group of draws may have a mean of its own."""
        parts = [(own - own.mean(axis=0)) * np.sqrt(len(own) / (len(own) - 1)) for own in groups]
        rows = np.vstack(groups)
        return cls(
            rows.mean(axis=0),
            np.vstack(parts),
            len(rows) - len(groups),
            rows[:0] if unseen is None else unseen,
        )

    def times(self, matrix: Floats) -> Self:
        return type(self)(
            self.mean @ matrix, self.deviations @ matrix, self.freedom, self.unseen @ matrix
        )

    @cached_property
    def covariance(self) -> Floats:
        """Of the mean."""
        own = self.deviations.T @ self.deviations / len(self.deviations) ** 2
        return own + self.unseen.T @ self.unseen

    def stretch(self, at: Floats, risk: float) -> float:
        """By what factor a long tail lengthens the margin at the point (1, step)."""
        there = Estimate(self.deviations @ at)
        usual = there.error * student_quantile(there.count, risk)
        return max(1.0, there.margins(risk)[1] / usual) if usual else 1.0


@dataclass(frozen=True, eq=False)
class Plane:
    """The sum of independent samples. At any one point it passes its margin with this `risk`."""

    samples: tuple[Sample, ...]
    risk: float
    side: tuple[int, int] | None = None
    """If it lies out along an axis: which one, and -1 for backwards or 1 for forwards."""
    allowance: Allowance | None = None

    @cached_property
    def mean(self) -> Floats:
        mean = np.sum([own.mean for own in self.samples], axis=0)
        mean[0] += self.allowance.height if self.allowance else 0.0
        return mean

    @property
    def at_answer(self) -> float:
        """The gain there, without a margin."""
        return float(self.mean[0])

    def raised(self, axes: Floats, ends: Floats) -> Floats:
        """Rows (a, b), each with a + b @ step at least the mean plus the margin, for all steps
        axes @ u with u between the `ends`."""
        middle, half = ends.mean(axis=0), np.ptp(ends, axis=0) / 2
        centre, arms = np.r_[1, axes @ middle], np.vstack([0 * half, axes * half])
        matrix = self._squares(centre, arms)
        # With v = centre + arms @ s, the part of vᵀ matrix v that is not linear in s is highest at
        # a corner. That gives a row above the margin's square, and its root's tangents lie higher.
        square = 2 * matrix @ centre
        square[0] += _farthest_corner(arms.T @ matrix @ arms)[1] - centre @ matrix @ centre
        longest = np.sqrt(max(square @ centre + np.abs(square @ arms).sum(), 0))
        rows = [self.mean + root_tangent(square, longest * share) for share in TANGENTS]
        if self.side is None and len(half) <= MOST_AXES_TO_ENUMERATE:
            corners = centre + _signs(len(half)) @ arms.T
            highest = (corners @ self.mean + _roots(corners, matrix)).max()
            rows.append(highest * np.eye(len(centre))[0])
        return np.array(rows)

    def _squares(self, centre: Floats, arms: Floats) -> Floats:
        """The margin at v = (1, step) is the root of vᵀ this v. A long tail is looked for at the
        two opposite corners that differ most."""
        quantiles = [student_quantile(own.freedom + 1, self.risk) for own in self.samples]
        parts = [t**2 * own.covariance for t, own in zip(quantiles, self.samples, strict=True)]
        corner = arms @ _farthest_corner(arms.T @ np.sum(parts, axis=0) @ arms)[0]
        stretches = [
            max(own.stretch(centre + sign * corner, self.risk) for sign in (-1, 1))
            for own in self.samples
        ]
        squares = np.tensordot(np.square(stretches), parts, 1)
        if self.allowance is None:
            return squares
        # (√a + √b)² is at most (p + q)(a / p + b / q), and equal where p and q are those roots.
        both = squares, self.allowance.squares
        sizes = [
            np.sqrt(max(centre @ own @ centre + (arms * (own @ arms)).sum(), 0)) for own in both
        ]
        sizes = np.maximum(sizes, 1e-6 * max(sizes) or 1.0).tolist()
        return sum(sizes) * (both[0] / sizes[0] + both[1] / sizes[1])


def best_lean(squares: Floats, ends: Floats, rng: np.random.Generator) -> Floats:
    """The slope that a plane should have, if the root of vᵀ squares v is to be added to it at the
    corners of these `ends`: up towards the far ones, where that is most."""
    dim = ends.shape[1]
    signs = (
        _signs(dim) if 2**dim <= CORNERS_TO_LEAN else rng.choice([-1, 1], (CORNERS_TO_LEAN, dim))
    )
    corners = np.where(signs > 0, ends[1], ends[0])
    margins = _roots(np.column_stack([np.ones(len(corners)), corners]), squares)
    way = np.sqrt(squares.diagonal()[1:]) * ends.sum(axis=0) / np.ptp(ends, axis=0)
    highest = (margins - LEANS[:, None] * (corners @ way)).max(axis=1)
    return LEANS[highest.argmin()] * way


def _roots(rows: Floats, matrix: Floats) -> Floats:
    return np.sqrt(((rows @ matrix) * rows).sum(axis=1).clip(0))


def root_tangent(square: Floats, length: float) -> Floats:
    """A row that is at least the root of the row `square`, and equals it where that is `length`."""
    if not length:
        return 0 * square
    return square / (2 * length) + np.eye(len(square))[0] * length / 2


def _farthest_corner(matrix: Floats) -> tuple[Floats, float]:
    """The signs s for which sᵀ matrix s is highest, and a value that is not below that."""
    if (count := len(matrix)) > MOST_AXES_TO_ENUMERATE and matrix.any():
        sizes = np.maximum(matrix.diagonal(), 1e-12 * matrix.max()) ** 0.25
        values, vectors = np.linalg.eigh(matrix / np.outer(sizes, sizes))
        signs = np.where(vectors[:, -1] < 0, -1.0, 1.0)
        return signs, float(min(np.abs(matrix).sum(), values[-1] * sizes @ sizes))
    if not matrix.any():
        return np.ones(count), 0.0
    half = count // 2
    first, second = _signs(half), _signs(count - half)[: 2 ** (count - half - 1)]
    squares = 2 * first @ matrix[:half, half:] @ second.T
    squares += ((first @ matrix[:half, :half]) * first).sum(axis=1)[:, None]
    squares += ((second @ matrix[half:, half:]) * second).sum(axis=1)
    row, column = np.unravel_index(squares.argmax(), squares.shape)
    return np.r_[first[row], second[column]], max(float(squares.max()), 0.0)


@cache
def _signs(count: int) -> Floats:
    """Every row of them, those that begin with 1 first."""
    return np.array(list(itertools.product([1.0, -1.0], repeat=count)))
