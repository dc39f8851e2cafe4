"""The shape and the sides that promise the lowest bound, by the pilot's curvature and noise."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from problems.arrays import Flags, Floats
from solvers_adapter.bound.planes.forecast import CENTRE_ERRORS, FEWEST_DRAWS, SIDE_ERRORS
from solvers_adapter.bound.planes.room import NoRoom
from solvers_adapter.bound.planes.steps import UNSEEN
from solvers_adapter.bound.stars.draws import Shape
from solvers_adapter.bound.stars.grid import Grid

SIDE_SHARES = (0, 0.3, 0.5, 0.7)
"""Of the runs: the choices for the sides."""
WIDTH_SHARES, WIDEST = np.geomspace(3e-4, 1, 24), 0.25
"""The choices, from the widest; and how far that reaches, as a share of an axis's span."""
STEPS_SEEN, SHORTEST_ARM = 4, 1e-3
"""A slope is measured over a width at which so many replications straddle a step, such as a fee,
that each has somewhere along the axis. An arm has this share of the span, lest rounding pass for a
slope."""
STEEPER, LEFT = 1.8, 0.6
"""A side's slope should be so many times its errors. The optimum is then within this share of the
way out to it."""
WITHOUT_SIDES = 1.25
"""A lone centre does so much worse than foretold, since it cannot always lean as it should."""
FARTHEST_SIDE = 0.6
"""Of a variable's range."""


class Plan(NamedTuple):
    bound: float
    shape: Shape
    central: int
    """The centre's replications."""
    sides: int
    """The sides' replications."""
    has_side: Flags
    """Behind, and then ahead, on each axis."""
    slopes: Floats
    """What those sides' should be, in lengths that have a curvature of 1."""
    lean: Floats
    """The slope that the centre should have: up towards the far corners, where it errs most."""


@dataclass(frozen=True, eq=False)
class Forecast:
    grid: Grid
    curvature: Floats
    shared: Floats
    """The variance of a replication's own slope along each axis."""
    unshared: float
    """That of a run, as far as CRN do not cancel it."""
    has_steps: bool
    """Whether the replications may have any."""
    has_boxes: bool
    """Whether the points between feasible ones are known to be feasible."""
    tolerance: float
    step: float
    """The height that a step in a replication could have."""
    steepest: Floats | float = np.inf
    """Behind and ahead on each axis: the slope out at a side, if the mean levels off there."""
    scatter: Floats | float = 0.0
    """The deviation that kinks give a replication's slope there."""

    def best_plan(self, runs: float) -> Plan:
        plans = (
            self._plan(shape, share * runs, (1 - share) * runs)
            for share in SIDE_SHARES
            for shape in self._shapes((1 - share) * runs)
        )
        for plan in sorted(plans, key=lambda own: (own.central < FEWEST_DRAWS, own.bound)):
            with contextlib.suppress(NoRoom):
                plan.shape.placed(self.grid, 0 * plan.lean, self.curvature)
                return plan
        raise NoRoom

    def ways(self, slopes: Floats) -> Floats:
        """Backwards and forwards on each axis: the steps after which the mean has these slopes
        along that axis alone."""
        ways = (slopes * [[-1], [1]] / self.lengths)[..., None] * np.linalg.inv(self.curvature)
        return (
            ways / (np.abs(ways @ self.grid.axes.T).max(axis=2) / FARTHEST_SIDE).clip(1)[..., None]
        )

    @cached_property
    def lengths(self) -> Floats:
        """How far along each axis one can go while the mean rises by a half."""
        return np.sqrt(np.linalg.inv(self.curvature).diagonal())

    def _shapes(self, runs: float) -> Iterator[Shape]:
        spans, sizes = self.grid.spans, np.sqrt(self.curvature.diagonal())
        shortest, widest = (SHORTEST_ARM * spans).round().clip(1), WIDEST * spans
        least = self.has_steps * STEPS_SEEN * (2 * len(spans) + 2) / runs * spans
        crowding = np.abs(self.grid.axes * widest).sum(axis=1).max() / WIDEST
        seen = set[bytes]()
        for size, is_box in itertools.product(
            WIDTH_SHARES * (widest * sizes).max(), {False, self.has_boxes}
        ):
            if is_box:
                halves = np.maximum(size / sizes, least).clip(None, widest / crowding) // shortest
                shape = Shape(shortest, halves, self.tolerance)
            else:
                arms = np.maximum(size / sizes, least).clip(None, widest).round()
                shape = Shape(arms.clip(shortest), 0 * arms, self.tolerance)
            if (key := np.r_[shape.arms, shape.halves].tobytes()) not in seen:
                seen.add(key)
                yield shape

    def _plan(self, shape: Shape, for_sides: float, for_centre: float) -> Plan:
        own, half = self.curvature.diagonal(), shape.arms * shape.halves
        bends, lengths = own * shape.arms / 2 + self.tolerance / shape.widths, self.lengths
        count = max(int(for_centre / (shape.cost + 1)), 1)
        has_side = np.full((2, len(own)), for_sides > 0)
        for _ in range(2):
            sides = max(int(for_sides / (1 + shape.cost * (1 + has_side.sum()))), 1)
            variance = self._variance(shape, lengths, 0, self.shared) / count
            variance += self._variance(shape, lengths, 0, 0 * own) / sides
            variance += self._unseen(shape, lengths, count)
            # Where a side is missing the centre leans, and the other sides must outdo that too.
            errors = bends @ lengths + SIDE_ERRORS * np.sqrt(variance)
            errors *= 1 + (~has_side & (self.grid.reach > STEEPER * errors * lengths)).any(0).mean()
            has_side &= self.steepest > errors
        sides = int(for_sides / (1 + shape.cost * (1 + has_side.sum())))
        has_side &= sides >= FEWEST_DRAWS
        level = SIDE_ERRORS * np.sqrt(self._variance(shape, 0 * own, 1, own) / max(sides, 1))
        slope = float(np.sqrt((STEEPER * errors) ** 2 + 4 * level))
        reach = self.grid.reach
        spare = np.where(has_side, 1 - errors / np.where(has_side, self.steepest, 1), 1)
        slopes = np.hypot(slope, STEEPER * SIDE_ERRORS * self.scatter / np.sqrt(max(sides, 1)))
        slopes = np.broadcast_to(slopes, reach.shape)
        reach = np.where(has_side, reach.clip(None, LEFT * slopes * lengths / spare), reach)
        sag = own @ half**2 / 6 + (own * shape.arms) @ half + shape.allowance[0]
        # A lean makes both ends gain alike.
        ends = reach + shape.arms
        usual = 2 * ends.prod(axis=0) / ends.sum(axis=0)
        variance = self._variance(shape, usual, 1, self.shared) / count
        margin = CENTRE_ERRORS * np.sqrt(variance + self._unseen(shape, usual, count))
        errs = bends + margin / np.sqrt(len(own)) / usual
        lean = errs * (reach[1] - reach[0]) / reach.sum(axis=0)
        doubt = 1 if has_side.any() else WITHOUT_SIDES
        return Plan(
            float(doubt * (bends @ usual + margin + sag)),
            shape,
            count,
            sides * bool(has_side.any()),
            has_side,
            slopes,
            lean,
        )

    def _variance(self, shape: Shape, reach: Floats, height: float, shared: Floats) -> float:
        """Of one replication's gain at a corner so far away, with its `height` or without."""
        weights, is_wide = reach / shape.widths, shape.halves > 0
        middle = height * (1 + is_wide.sum()) + weights[~is_wide].sum()
        runs = weights**2 @ (1 + is_wide) + middle**2 + height
        return float(shared @ reach**2 + self.unshared * runs)

    def _unseen(self, shape: Shape, reach: Floats, count: int) -> float:
        """The variance that stands for steps which so many replications missed."""
        return float(((UNSEEN * self.step / count * reach / shape.widths) ** 2).sum())
