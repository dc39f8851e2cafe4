"""The margins that the draws would have, by one look of the pilot, in lengths of its axes."""

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.planes.draws import Drawer
from solvers_adapter.bound.planes.stencil import Look
from solvers_adapter.bound.planes.steps import UNSEEN

FEWEST_DRAWS, AMPLE_DRAWS = 12, 24
"""With fewer, their standard error is itself too uncertain to rest a bound on; or to be sharp."""
FEW_VARIABLES = 6
SIDE_SHARES = (0.1, 0.2, 0.3, 0.45)
"""Of the draws' runs: the choices for the sides."""
CENTRE_ERRORS, SIDE_ERRORS = 2.0, 3.5
"""About how many standard errors a margin has."""
RISE, ENOUGH_RISE = 2.0, 0.9
"""In margins of a side: what the mean should rise by out to it, and the least that may do."""
ASTRAY, SLIGHT_TWIST = 2.5, 0.01
"""Kinks that cross the axes turn the sides' mean slopes, so that they leave a part so many times as
wide. They show as twists that vary by more than this share of the curvature."""
LEAST_RISE = 1e-8
"""Of the values, so that their rounding errors do not pass for slopes."""
KINKS = 2.0
"""A small box's slopes vary about so many times as much as differences over whole axes do."""
WORTH_SIDES = 0.6
"""They must promise to cut the bound to this share."""
NOISY_SIDE, USUAL_SIDE = 0.7, 0.4
"""The size of a side's box where CRN leave noise, and the most where they do not."""


class Forecast:
    def __init__(
        self, drawer: Drawer, look: Look, weights: Floats, runs: float, step: float
    ) -> None:
        self._unseen = UNSEEN * step
        self._drawer, self._runs, self._dim = drawer, runs, drawer.room.dim
        self.curvature = look.curvature(weights)
        self._bend, self._twist = look.bending(weights)
        self._rounding = LEAST_RISE * (np.abs(look.levels @ weights).max() or self.curvature.max())
        self._shared, self.unshared = look.noise(weights)
        self._reach, self._fall = drawer.room.reach(look.box.axes), look.fall(drawer.room, weights)

    @property
    def side_size(self) -> float:
        return NOISY_SIDE * bool(
            self._drawer.tilt or 2 * self.unshared / USUAL_SIDE**2 > self._shared.mean()
        )

    def best_sides(self) -> int:
        """Their draws; 0 if the runs are too few."""
        cost = self._drawer.cost(2 * self._dim + 1)
        counts = [int(share * self._runs / cost) for share in SIDE_SHARES]
        if counts[-1] < FEWEST_DRAWS:
            return 0
        ample = [count for count in counts if count >= AMPLE_DRAWS] or counts[-1:]
        return min(ample, key=lambda own: self._side(own) / np.sqrt(self.centre_draws(own)))

    def is_plain(self, sides: int) -> bool:
        """In few variables, ample sides nearly always pay. But prices need the centre's draws."""
        return self._dim <= FEW_VARIABLES and sides >= AMPLE_DRAWS and not self._drawer.study.limits

    def would_pay(self, sides: int) -> bool:
        slight = (SLIGHT_TWIST * self.curvature.max()) ** 2 + self.unshared
        is_astray = self._dim > 3 and self._twist > slight
        left = np.minimum(self._growth(sides) * (ASTRAY if is_astray else 1), self._reach)
        return self._centre(left, sides) <= WORTH_SIDES * self._centre(self._reach, 0)

    def would_work(self, sides: int) -> bool:
        """Where the slope levels off, the margins outgrow it however far out the sides lie."""
        return bool(np.median(self._growth(sides)) ** 2 <= RISE / ENOUGH_RISE)

    def rise(self, sides: int) -> float:
        """What the mean should rise by along each axis. The axes also reach past the optimum."""
        least = max(self._fall, self._rounding)
        if sides:
            return RISE * max(self._side(sides), least)
        # Where there is noise, a box one length wide should sag by half the margin: 1/12 of this.
        share = 6 if self._noise(0) > self._shared.mean() else 1
        return max(share * self._centre(self._reach, 0) / self._dim, least)

    def centre_draws(self, sides: int) -> float:
        drawer = self._drawer
        return max((self._runs - sides * drawer.cost(2 * self._dim + 1)) / drawer.cost(1), 1)

    def _growth(self, sides: int) -> Floats:
        return np.sqrt(2 * self.rise(sides) / self.curvature.diagonal())

    def _noise(self, sides: int) -> float:
        """Unseen steps, and a tolerance, act on the centre as that much more noise would."""
        draws, tilt = self.centre_draws(sides), self._drawer.tilt / CENTRE_ERRORS
        return self.unshared + (self._unseen**2 / draws + tilt**2 * draws) / 2

    def _centre(self, reach: Floats, sides: int) -> float:
        variance = (self._shared + 2 * self._noise(sides)) @ reach**2
        return float(CENTRE_ERRORS * np.sqrt(variance / self.centre_draws(sides)))

    def _side(self, sides: int) -> float:
        own = (2 * self._dim / NOISY_SIDE**2 + self._dim + 2) * self.unshared
        own += KINKS * (self._bend + (self._dim - 1) * self._twist)
        unseen = self._dim * (self._unseen / USUAL_SIDE) ** 2 / self.centre_draws(sides)
        variance = (self._shared.sum() + unseen) / self.centre_draws(sides) + own / sides
        return float(SIDE_ERRORS * np.sqrt(variance) + self._drawer.tilt * np.sqrt(self._dim))
