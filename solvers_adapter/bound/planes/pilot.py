"""A few runs round the answer choose the boxes' axes, and whether sides are worth their runs.

Nothing here is evidence. A poor choice only makes the bound loose.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.planes.draws import Drawer
from solvers_adapter.bound.planes.outlook import Outlook
from solvers_adapter.bound.planes.room import Box, Room
from solvers_adapter.bound.planes.stencil import Look, stencil

SHARE, ROUNDS, FEWEST_REPLICATIONS = 0.1, 3, 2
"""Of the bound's runs; and in each round."""
FEWEST_DRAWS = 12
"""With fewer, their standard error is itself too uncertain to rest a bound on."""
SIDE_SHARES = (0.1, 0.2, 0.3, 0.45)
"""Of the draws' runs: the choices for the sides."""
TESTING_DRAWS, TESTING_BOXES = 60, 4
"""Of a model's gradients, far apart, before any plane rests on them."""
FIRST_LENGTH, LONGEST = 0.12, 0.35
"""Of an axis, in widths of the region."""
MOST_GROWTH, MOST_SHRINKING = 3.0, 8.0
"""In one round."""
NEAR = 0.25
"""Of an axis. A box hugs a face that is nearer to the answer."""
CENTRE_ERRORS, SIDE_ERRORS = 2.0, 3.5
"""About how many standard errors a margin has."""
RISE, ENOUGH_RISE = 2.0, 0.9
"""In margins of a side: what the mean should rise by out to it, and the least that may do."""
WORTH_SIDES = 0.6
"""They must promise to cut the bound to this share."""
AMPLE_SIDES = 24
SHARED_ENOUGH = 0.16
NOISY_SIDE = 0.7
"""The size of a side's box, in lengths of the axes, where CRN leave noise."""


class Frame(NamedTuple):
    axes: Floats
    outlook: Outlook
    """Along those axes."""
    prices: Floats
    unshared: float
    """The variance of a run that CRN do not cancel."""
    sides: int
    """Their draws, if they are worth having."""
    side_size: float
    """The least, in lengths of the axes."""
    look: Look


def least_runs(drawer: Drawer) -> int:
    pilot = FEWEST_REPLICATIONS * len(stencil(drawer.room.dim, is_paired=False))
    return pilot + FEWEST_DRAWS * drawer.cost(1) + _testing_runs(drawer)


def find_frame(drawer: Drawer, runs: int) -> Frame:
    """It spends a share of the `runs`, and plans for the rest."""
    study, room, dim = drawer.study, drawer.room, drawer.room.dim
    own, rest = int(SHARE * runs), (1 - SHARE) * runs - _testing_runs(drawer)
    is_paired = own >= 2 * FEWEST_REPLICATIONS * len(stencil(dim, is_paired=True))
    rounds = own // len(stencil(dim, is_paired=is_paired)) // FEWEST_REPLICATIONS
    rounds = int(np.clip(rounds, 1, ROUNDS))
    prices: Floats = np.zeros(study.limits)
    axes, sides = FIRST_LENGTH * np.linalg.inv(room.basis), 1
    if drawer.has_gradients:
        _test_gradients(drawer)
    for done in range(1, rounds + 1):
        places = stencil(dim, is_paired=is_paired)
        box = room.fitted(Box(np.zeros(dim), axes), places)
        look = Look.at(study, room, box, places, max(own // rounds // len(places), 2))
        prices = look.outlook.prices(room, prices)
        forecast = _Forecast(drawer, look, np.r_[1, prices], rest)
        sides = sides and forecast.best_sides()
        if sides and done >= min(2, rounds) and not forecast.pays_for(sides):
            sides = 0
        rise = max(forecast.rise(sides), 1e-9 * forecast.curvature.max())
        axes = _turned(room, box.axes, forecast.curvature / (2 * rise))
        is_paired &= bool(sides or np.count_nonzero(forecast.curvature) > dim or done == 1)
    size = NOISY_SIDE * (2 * forecast.unshared > SHARED_ENOUGH * forecast.shared.mean())
    return Frame(axes, look.outlook.along(axes), prices, forecast.unshared, sides, size, look)


def _testing_runs(drawer: Drawer) -> int:
    return drawer.has_gradients * TESTING_DRAWS * drawer.cost(TESTING_BOXES)


def _test_gradients(drawer: Drawer) -> None:
    """Each draw's boxes lie along a few variables, near and far, since one step would hide among
    the curvature of many."""
    room, rng = drawer.room, drawer.study.rng
    axes = NEAR * FIRST_LENGTH * np.linalg.inv(room.basis)
    ends = (
        room.domain.reduced(drawer.study.random_points(TESTING_DRAWS)) - room.z
    ) / room.domain.scale
    ends *= rng.random(ends.shape) < 2 / room.dim
    shares = np.geomspace(1, 0.02, TESTING_BOXES)
    drawer.draw([[room.fitted(Box(share * end, axes)) for share in shares] for end in ends])


class _Forecast:
    """Of the margins that the draws would have, by one look, in lengths of its axes."""

    def __init__(self, drawer: Drawer, look: Look, weights: Floats, runs: float) -> None:
        self._drawer, self._runs, self._dim = drawer, runs, drawer.room.dim
        self.curvature, self._bending = look.curvature(weights), look.bending(weights)
        self.shared, self.unshared = look.noise(weights)
        self._reach, self._fall = drawer.room.reach(look.box.axes), look.fall(drawer.room, weights)

    def best_sides(self) -> int:
        """Their draws; 0 if the runs are too few."""
        cost = self._drawer.cost(2 * self._dim + 1)
        counts = [int(share * self._runs / cost) for share in SIDE_SHARES]
        enough = [count for count in counts if count >= AMPLE_SIDES] or counts[-1:]
        best = min(enough, key=lambda own: self._side(own) / np.sqrt(self._centre_draws(own)))
        return best if best >= FEWEST_DRAWS else 0

    def pays_for(self, sides: int) -> bool:
        growth = np.sqrt(2 * self.rise(sides) / self.curvature.diagonal())
        within = self._centre(np.minimum(growth, self._reach), sides)
        is_in_reach = np.median(growth) ** 2 <= RISE / ENOUGH_RISE
        return bool(is_in_reach and within < WORTH_SIDES * self._centre(self._reach, 0))

    def rise(self, sides: int) -> float:
        """What the mean should rise by along each axis. The axes also reach past the optimum."""
        if sides:
            return RISE * max(self._side(sides), self._fall)
        # Where there is noise, a box one length wide should sag by half the margin: 1/12 of this.
        share = 6 if self.unshared > self.shared.mean() else 1
        return max(share * self._centre(self._reach, 0) / self._dim, self._fall)

    def _centre_draws(self, sides: int) -> float:
        drawer = self._drawer
        return max((self._runs - sides * drawer.cost(2 * self._dim + 1)) / drawer.cost(1), 1)

    def _centre(self, reach: Floats, sides: int) -> float:
        variance = (self.shared + 2 * self.unshared) @ reach**2 + (self._dim + 2) * self.unshared
        return float(CENTRE_ERRORS * np.sqrt(variance / self._centre_draws(sides)))

    def _side(self, sides: int) -> float:
        own = (2 * self._dim / NOISY_SIDE**2 + self._dim + 2) * self.unshared + self._bending
        variance = self.shared.sum() / self._centre_draws(sides) + own / sides
        return float(SIDE_ERRORS * np.sqrt(variance))


def _turned(room: Room, axes: Floats, metric: Floats) -> Floats:
    """New axes, of length 1 in the `metric` and at right angles in it, as far as faces allow."""
    values, vectors = np.linalg.eigh(metric)
    metric = (vectors * values.clip(MOST_GROWTH**-2, MOST_SHRINKING**2)) @ vectors.T
    back = np.linalg.inv(room.basis @ axes)
    metric = back.T @ metric @ back
    is_near = room.slack_of_basis * np.sqrt(metric.diagonal()) < NEAR
    free, turned = np.flatnonzero(~is_near), np.eye(room.dim)
    # An axis that leaves a near face keeps to the others, and follows the floor of the valley.
    inner = metric[np.ix_(free, free)]
    turned[np.ix_(free, is_near)] = -np.linalg.solve(inner, metric[np.ix_(free, is_near)])
    turned[np.ix_(free, free)] = np.linalg.eigh(inner)[1]
    axes = np.linalg.solve(room.basis, turned / np.sqrt(((metric @ turned) * turned).sum(axis=0)))
    return axes / np.maximum(np.linalg.norm(axes, axis=0) / LONGEST, 1)
