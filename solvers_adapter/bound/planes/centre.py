"""The central plane. Its box moves from round to round, so that the slopes add up as they should.

A plane that is left to chance tilts, and the far corners of the region magnify that. Each round is
placed before its runs are made, so the mean of all their planes is still unbiased.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.planes.draws import Drawer, Draws
from solvers_adapter.bound.planes.forecast import CENTRE_ERRORS, USUAL_SIDE
from solvers_adapter.bound.planes.outlook import Outlook
from solvers_adapter.bound.planes.pilot import Frame
from solvers_adapter.bound.planes.room import Box
from solvers_adapter.bound.planes.samples import Sample, best_lean
from solvers_adapter.bound.planes.steps import least_size

SHARES = np.array([4, 6, 9, 13, 16, 15, 12, 9, 6, 4, 2.8, 1.6, 0.9, 0.45, 0.25]) / 100
"""Of the draws. The first rounds find the size, and the last leave little tilt behind."""
FEWEST_IN_A_ROUND = 4
SIDES_STEPS_SEEN = 6
"""So many of the sides' draws should straddle a step that lies between the centre and a side."""
MOST_RESIZING, LONGEST_MOVE = 2.0, 0.5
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
        self.rounds: list[Round] = []

    def run(self) -> None:
        frame, room, outlook = self._frame, self._room, self._frame.outlook
        centre: Floats = np.zeros(room.dim)
        prices, wanted = frame.prices, self._least.clip(not self._drawer.has_gradients)
        ends = np.unique((SHARES.cumsum() * self._count / FEWEST_IN_A_ROUND).round())
        for count in FEWEST_IN_A_ROUND * np.diff(ends[ends > 0], prepend=0).astype(int):
            if self.rounds:
                outlook = self.outlook()
                if self.drawn < self._count / 2 and not self._drawer.has_gradients:
                    wanted = self._next_size(wanted, outlook)
            size = wanted * room.snug(Box(0 * centre, frame.axes * wanted))
            size = np.maximum(size, self._least)
            if self.rounds:
                centre, prices = self._next_centre(outlook, size)
            box, weights = room.fitted(Box(centre, frame.axes * size)), np.r_[1, prices]
            size = np.linalg.solve(frame.axes, box.axes).diagonal()
            usual = np.linalg.solve(frame.axes.T, outlook.slopes @ weights)
            draws = self._drawer.draw([[box]] * count)
            gains = draws.gains(weights, usual)[:, 0]
            self.rounds.append(Round(box, size, weights, usual, draws, gains))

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
        return Sample.of(*(own.gains for own in self.rounds[:rounds]))

    def outlook(self, part: slice = slice(None)) -> Outlook:
        """From all the draws, or from a `part` of them."""
        axes, curvatures = self._frame.axes, CAUTION * self._frame.outlook.curvatures
        centre = np.average([own.box.centre for own in self.rounds], 0, self.counts)
        slopes = np.vstack([own.draws.slopes[:, 0] for own in self.rounds])[part].mean(axis=0)
        rises = [own.draws.levels[:, 0] - own.draws.at_answer for own in self.rounds]
        # The answer meets the limits, and no box can be nearer to it than the first was.
        levels = np.vstack(rises)[part].mean(axis=0) - (self.rounds[0].box.centre @ slopes).clip(0)
        levels += self.at_answer[part].mean(axis=0).clip(None, 0)
        return Outlook(Box(centre, axes), levels, axes.T @ slopes, curvatures)

    @property
    def _least(self) -> Floats:
        """The size. A step shows in how far the replications differ at the answer."""
        frame, height = self._frame, self._frame.step
        if self.rounds:
            height = max(height, np.ptp(self.at_answer @ self.rounds[-1].weights))
        size = least_size(frame.axes, frame.outlook.curvature(frame.prices), self._count, height)
        return size.clip(frame.sides and min(SIDES_STEPS_SEEN / frame.sides, USUAL_SIDE))

    def _next_size(self, size: Floats, outlook: Outlook) -> Floats:
        """A wider box sees the slope through less noise, but its plane lies lower.

        The first cost falls as 1 / size and the second grows as its square, so their sum is least
        where the first is twice the second.
        """
        frame, first, last = self._frame, self.rounds[0], self.rounds[-1]
        wide, now = ((own.gains[:, 1:] @ frame.axes).var(axis=0, ddof=1) for own in (first, last))
        # What the first, wide box left of the noise, no width would remove.
        shared = (wide - 2 * frame.unshared / first.size**2).clip(0)
        noise = np.maximum((now - 2 * shared) * last.size**2, 2 * frame.unshared)
        # The margin is found at the last round, and a slope that is surely there keeps points near.
        rise = np.abs(outlook.slopes @ last.weights) - 3 * np.sqrt(now / self.drawn)
        curvature, before, least = frame.outlook.curvature(last.weights[1:]), size, self._least
        for _ in range(5):
            errors, sags = (
                np.sqrt((noise / size**2 + shared) / self._count),
                curvature * size**2 / 24,
            )
            total = CENTRE_ERRORS * np.linalg.norm(errors * self._reach) + sags.sum()
            reach = np.minimum(self._reach, total / np.maximum(rise, 1e-9 * total))
            costs = CENTRE_ERRORS * noise / size**2 / self._count * reach**2
            costs /= np.linalg.norm(errors * reach) or 1.0
            size = np.maximum(size * (costs / (2 * sags)) ** 0.25, least)
        return size.clip(before / MOST_RESIZING**2, before * MOST_RESIZING)

    def _next_centre(self, outlook: Outlook, size: Floats) -> tuple[Floats, Floats]:
        """And the prices. It aims at a slope that would put the mean right by the last round."""
        last, axes, sample = self.rounds[-1], self._frame.axes, self.sample()
        owed = -sample.mean[1:] * self.drawn - self._lean(sample) * self._count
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
