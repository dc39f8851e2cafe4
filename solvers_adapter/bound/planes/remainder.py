"""The most that any point could gain over the answer, given planes and their sampling errors.

A plane's error grows with the distance, so each is raised by its error over the part of the region
that is left. Points that then gain nothing are ruled out, which shrinks the errors in turn.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.planes.room import Room
from solvers_adapter.bound.planes_program import PlanesProgram, Polytope

MOST_PASSES, WORTH_A_PASS = 40, 0.03
"""Another follows while the bound is above the bar by this share."""
LIFT, SLOW_PASS = 0.15, 0.1
"""After a pass that shrinks the axes by less than this share, the bar rises so much of the way to
the bound."""
INNER_END = 0.6
"""Of an end's distance: as far as one pass can move it in."""


class Cut(Protocol):
    """A `Plane`, or the `Floor` of a star."""

    @property
    def side(self) -> tuple[int, int] | None: ...

    @property
    def at_answer(self) -> float: ...

    def raised(self, axes: Floats, ends: Floats) -> Floats: ...


def highest_gain(room: Room, axes: Floats, cuts: Sequence[Cut]) -> float:
    """Points that gain less than a bar are ruled out too, so the result is never below it."""
    remainder, gain, bar = _Remainder(room, axes), np.inf, 0.0
    for _ in range(MOST_PASSES):
        rows = np.vstack([remainder.raised(cut) for cut in cuts])
        gain, before = min(gain, max(remainder.highest(rows), bar)), np.ptp(remainder.ends, axis=0)
        if gain <= (1 + WORTH_A_PASS) * bar:
            break
        remainder.shrink(cuts, rows, bar)
        if (np.ptp(remainder.ends, axis=0) >= (1 - SLOW_PASS) * before).all():
            bar += LIFT * (gain - bar)
    return gain


def _raised(plane: Cut, axes: Floats, ends: Floats) -> Floats:
    """Only bad luck has the answer gain less than nothing over itself, so that is undone too."""
    rows = plane.raised(axes, ends)
    rows[:, 0] += max(0.0, -plane.at_answer)
    return rows


class _Remainder:
    """The part of the region that may hold the optimum: within ends along the axes, and within a
    box along the variables. A row (a, b) stands for a + b @ step."""

    def __init__(self, room: Room, axes: Floats) -> None:
        self._room, self._axes, self._inverse = room, axes, np.linalg.inv(axes)
        self.ends, self._box = room.ends_along(axes), room.ends.copy()
        self._is_turned = np.count_nonzero(axes) > room.dim

    def raised(self, plane: Cut) -> Floats:
        rows = _raised(plane, self._axes, self.ends)
        if self._is_turned and plane.side is None:
            return np.vstack([rows, _raised(plane, np.eye(self._room.dim), self._box)])
        return rows if plane.side is None else rows[:1]

    def highest(self, rows: Floats) -> float:
        """Of the least of them."""
        rows, faces = self._in_the_unit_box(rows), self._in_the_unit_box(self._faces())
        tightest = rows[(rows[:, 0] + rows[:, 1:].clip(0).sum(axis=1)).argmin()]
        limits = np.outer([0, 1], np.ones(self._room.dim))
        program = PlanesProgram(limits, 1, float(np.abs(tightest).max()))
        program.add_planes(tightest[0] - rows[:, 0], -rows[:, 1:])
        program.add_faces(-faces[:, 1:], faces[:, 0])
        return float(tightest[0] - program.lowest(np.ones(1))[1])

    def shrink(self, planes: Sequence[Cut], rows: Floats, bar: float) -> None:
        ends, box, farthest = self.ends.copy(), self._box.copy(), self._gaining(rows, bar)
        for axis, end in np.ndindex(self._room.dim, 2):
            way = (sign := 2 * end - 1) * self._inverse[axis]
            box[end, axis] = sign * farthest(sign * np.eye(self._room.dim)[axis])
            reach = farthest(way)
            own = [plane for plane in planes if plane.side == (axis, sign)]
            if own and reach > 0:
                # To move this end in, a plane need only hold on this side of the answer.
                half = self.ends.copy()
                inner = INNER_END * reach
                half[:, axis] = sorted([sign * inner, sign * reach])
                outer = (_raised(plane, self._axes, half) for plane in own)
                reach = np.clip(self._gaining(np.vstack([rows, *outer]), bar)(way), inner, reach)
            ends[end, axis] = sign * reach
        self.ends, self._box = np.sort(ends.clip(*self.ends), 0), np.sort(box.clip(*self._box), 0)

    def _gaining(self, rows: Floats, bar: float) -> Callable[[Floats], float]:
        """How far in a direction a step can go, with none of the rows below the bar."""
        rows = rows - bar * np.eye(rows.shape[1])[0]
        rows = self._in_the_unit_box(np.vstack([rows, self._faces()]))
        polytope, origin = Polytope(-rows[:, 1:], rows[:, 0]), self._box[0]
        return lambda way: way @ origin + polytope.farthest(way * (self._box[1] - origin))

    def _faces(self) -> Floats:
        normals, limits = self._room.declared
        limits = np.r_[limits, self.ends[1], -self.ends[0]]
        return np.column_stack([limits, np.vstack([-normals, -self._inverse, self._inverse])])

    def _in_the_unit_box(self, rows: Floats) -> Floats:
        slopes, (lower, upper) = rows[:, 1:], self._box
        return np.column_stack([rows[:, 0] + slopes @ lower, slopes * (upper - lower)])
