"""The central plane. Its box moves from round to round, so that the slopes add up as they should.

A plane that is left to chance tilts, and the far corners of the region magnify that. Each round is
placed before its runs are made, so the mean of all their planes is still unbiased.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.planes.allowance import Allowance
from solvers_adapter.bound.planes.draws import Drawer, Draws
from solvers_adapter.bound.planes.forecast import CENTRE_ERRORS, USUAL_SIDE
from solvers_adapter.bound.planes.outlook import Outlook
from solvers_adapter.bound.planes.pilot import LONGEST, Frame
from solvers_adapter.bound.planes.room import Box
from solvers_adapter.bound.planes.samples import Plane, Sample, best_lean
from solvers_adapter.bound.planes.steps import UNSEEN, unseen_slopes

SHARES = np.array([4, 6, 9, 13, 16, 15, 12, 9, 6, 4, 2.8, 1.6, 0.9, 0.45, 0.25]) / 100
"""Of the draws. The first rounds find the size, and the last leave little tilt behind."""
FEWEST_IN_A_ROUND, FEW_ROUNDS = 4, 10
SIDES_STEPS_SEEN = 6
"""So many of the sides' draws should straddle a step that lies between the centre and a side."""
LEAST_SIZE = 0.02
"""In lengths of the axes."""
MOST_SHRINKING, LONGEST_MOVE = 4.0, 0.5
"""From one round to the next: a factor, and lengths of the axes."""
CAUTION = 1.5
"""Times the curvature. Near a kink it is higher than the pilot found it further out."""


class Round(NamedTuple):
    box: Box
    size: Floats
    """In lengths of the frame's axes."""
    weights: Floats
    """Of the outputs: 1, and the prices."""
    usual_slope: Floats
    draws: Draws
    gains: Floats


class Centre:
    def __init__(self, drawer: Drawer, frame: Frame, count: int) -> None:
        self._drawer, self._room, self._frame = drawer, drawer.room, frame
        self._count = count - count % FEWEST_IN_A_ROUND
        self._reach = self._room.reach(frame.axes).clip(None, 1 if frame.sides else np.inf)
        least = min(SIDES_STEPS_SEEN / frame.sides, USUAL_SIDE) if frame.sides else 0
        self._least = frame.steps.least_size(frame.axes, count).clip(max(least, LEAST_SIZE))
        self.rounds: list[Round] = []

    def run(self) -> None:
        frame, room = self._frame, self._room
        ends = np.unique((SHARES.cumsum() * self._count / FEWEST_IN_A_ROUND).round())
        counts = FEWEST_IN_A_ROUND * np.diff(ends[ends > 0], prepend=0).astype(int)
        wanted = self._least.clip(not self._drawer.has_gradients)
        self._first = self._draw(np.zeros(room.dim), self._snug(wanted), frame.prices, counts[0])
        for count in counts[1:]:
            outlook = self.outlook()
            if self.drawn < self._count / 2 and not self._drawer.has_gradients:
                wanted = self._next_size(wanted, outlook)
            centre, prices = self._next_centre(outlook, size := self._snug(wanted))
            self._draw(centre, size, prices, count)
            if len(self.rounds) == 2 and self.rounds[0] is self._first and len(counts) > FEW_ROUNDS:
                # It was wide on purpose, and may have met a wall: it counts only if draws are few.
                self._count -= len(self.rounds.pop(0).gains)

    def _snug(self, size: Floats) -> Floats:
        factors = self._room.snug(Box(0 * size, self._frame.axes * size))
        return np.maximum(size * factors, self._least)

    def _draw(self, centre: Floats, size: Floats, prices: Floats, count: int) -> Round:
        axes, weights = self._frame.axes, np.r_[1, prices]
        box = self._room.fitted(Box(centre, axes * size))
        draws = self._drawer.draw([[box]] * count)
        slopes = draws.slopes @ weights
        gains = draws.gains(weights, (slopes.sum(axis=0) - slopes) / (count - 1))[:, 0]
        size = np.linalg.solve(axes, box.axes).diagonal()
        self.rounds.append(Round(box, size, weights, slopes.mean(axis=(0, 1)), draws, gains))
        return self.rounds[-1]

    @property
    def counts(self) -> Floats:
        return np.array([len(own.gains) for own in self.rounds])

    @property
    def drawn(self) -> int:
        return int(self.counts.sum())

    @property
    def at_answer(self) -> Floats:
        """Draws by outputs."""
        return np.vstack([own.draws.at_answer for own in self.rounds])

    def sample(self, rounds: int | None = None) -> Sample:
        """Of all the rounds, or of the first so many."""
        taken = self.rounds[:rounds]
        widths = np.sum([len(own.gains) * own.size for own in taken], axis=0)
        unseen = unseen_slopes(self._frame.axes, widths, self.step)
        return Sample.of(*(own.gains for own in taken), unseen=unseen)

    def plane(self, risk: float, rounds: int | None = None) -> Plane:
        boxes, counts = [own.box for own in self.rounds[:rounds]], self.counts[:rounds]
        allowance = Allowance.of(self._drawer.tolerance, boxes, counts)
        return Plane((self.sample(rounds),), risk, allowance=allowance)

    def outlook(self, part: slice = slice(None)) -> Outlook:
        """From all the draws, or from a `part` of them."""
        axes, curvatures = self._frame.axes, CAUTION * self._frame.outlook.curvatures
        centre = np.average([own.box.centre for own in self.rounds], 0, self.counts)
        slopes = np.vstack([own.draws.slopes[:, 0] for own in self.rounds])[part].mean(axis=0)
        rises = [own.draws.levels[:, 0] - own.draws.at_answer for own in self.rounds]
        # The answer meets the limits, and no box can be nearer to it than the first was.
        levels = np.vstack(rises)[part].mean(axis=0) - (self._first.box.centre @ slopes).clip(0)
        levels += self.at_answer[part].mean(axis=0).clip(None, 0)
        return Outlook(Box(centre, axes), levels, axes.T @ slopes, curvatures)

    @property
    def step(self) -> float:
        """The height that a step could have, in the units of the gains."""
        if self._drawer.has_gradients:
            return 0.0
        weights = np.average([own.weights for own in self.rounds], 0, self.counts)
        return float(self._frame.steps.heights(self.at_answer) @ weights)

    def _next_size(self, size: Floats, outlook: Outlook) -> Floats:
        """A wider box sees the slope through less noise, but its plane lies lower.

        The first cost falls as 1 / size and the second grows as its square, so their sum is least
        where the first is twice the second.
        """
        frame, first, last = self._frame, self._first, self.rounds[-1]
        wide, now = ((own.gains[:, 1:] @ frame.axes).var(axis=0, ddof=1) for own in (first, last))
        # What the first, wide box left of the noise, no width would remove.
        shared = (wide - 2 * frame.unshared / first.size**2).clip(0)
        noise = np.maximum((now - 2 * shared) * last.size**2, 2 * frame.unshared)
        noise += (UNSEEN * self.step) ** 2 / self._count
        noise += (self._drawer.tilt / CENTRE_ERRORS) ** 2 * self._count
        # The margin is found at the last round, and a slope that is surely there keeps points near.
        rise = np.abs(outlook.slopes @ last.weights) - 3 * np.sqrt(now / self.drawn)
        curvature, before, least = frame.outlook.curvature(last.weights[1:]), size, self._least
        for _ in range(12):
            errors, sags = (
                np.sqrt((noise / size**2 + shared) / self._count),
                curvature * size**2 / 24,
            )
            total = CENTRE_ERRORS * np.linalg.norm(errors * self._reach) + sags.sum()
            reach = np.minimum(self._reach, total / np.maximum(rise, 1e-9 * total))
            costs = CENTRE_ERRORS * noise / size**2 / self._count * reach**2
            costs /= np.linalg.norm(errors * reach) or 1.0
            size = np.maximum(size * (costs / (2 * sags)) ** 0.25, least)
        return size.clip(before / MOST_SHRINKING, LONGEST / np.linalg.norm(frame.axes, axis=0))

    def _next_centre(self, outlook: Outlook, size: Floats) -> tuple[Floats, Floats]:
        """And the prices. It aims at a slope that would put the mean right by the last round."""
        last, axes, sample = self.rounds[-1], self._frame.axes, self.sample()
        owed = -sample.mean[1:] * self.drawn - self._lean(sample) * self._count
        owed *= last is not self._first
        spare = self._room.spare(Box(outlook.box.centre, axes * np.minimum(size, last.size)))
        tilt = owed @ axes / (self._count - self.drawn)
        here = np.linalg.solve(axes, last.box.centre - outlook.box.centre)
        ends = here + np.outer([-1, 1], np.maximum(size, LONGEST_MOVE))
        step, prices = outlook.step(self._room, spare, last.weights[1:], tilt)
        if (step != step.clip(*ends)).any():
            step = outlook.step_within(self._room, spare, prices, tilt, ends)
        return outlook.box.centre + axes @ step, prices

    def _lean(self, sample: Sample) -> Floats:
        """The slope that the plane should end with: up towards the far corners, where its margin
        will be longest. Sides leave no far corners."""
        room = self._room
        if self._frame.sides or sample.freedom < 2 * room.dim:
            return np.zeros(room.dim)
        squares = CENTRE_ERRORS**2 * sample.covariance * self.drawn / self._count
        return best_lean(squares, room.ends, self._drawer.study.rng)
