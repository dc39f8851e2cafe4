"""A few runs round the answer choose the boxes' axes, and whether sides are worth their runs.

Nothing here is evidence. A poor choice only makes the bound loose.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.planes.draws import Drawer
from solvers_adapter.bound.planes.forecast import FEWEST_DRAWS, Forecast
from solvers_adapter.bound.planes.outlook import Outlook
from solvers_adapter.bound.planes.room import Box, Room
from solvers_adapter.bound.planes.stencil import Look, stencil
from solvers_adapter.bound.planes.steps import Steps

SHARE, ROUNDS, FEWEST_REPLICATIONS = 0.12, 3, 2
"""Of the bound's runs; and in each round."""
FIRST_LENGTH, SHORTEST, LONGEST = 0.12, 1e-8, 0.35
"""Of an axis, in widths of the region."""
MOST_GROWTH, MOST_SHRINKING = 3.0, 8.0
"""In one round."""
MOST_ZOOMS, ZOOMING, ZOOM_SHARE = 7, 2.9, 0.25
"""After the first round come so many small ones, while some axis changes by this factor. Generous
bounds need them."""
THROUGH_NOISE = 1.8
"""Where CRN leave noise, a look is so many times as wide as the axes, to see their curvature."""
NEAR = 0.25
"""Of an axis. A box hugs a face that is nearer to the answer."""
ROUND_ENOUGH = 10.0
"""Where curvatures differ by less, the axes stay as near to the variables as they can."""
TESTING_DRAWS, TESTING_SHARES = 60, (1, 0.3, 0.08, 0.02)
"""Of a model's gradients, before any plane rests on them; and of the way to a random point."""


class Frame(NamedTuple):
    axes: Floats
    outlook: Outlook
    """Along those axes."""
    prices: Floats
    unshared: float
    """The variance of a run that CRN do not cancel."""
    steps: Steps
    sides: int
    """Their draws, if they are worth having."""
    side_size: float
    """The least, in lengths of the axes."""
    looks: list[Look]
    """The latest last."""


def least_runs(drawer: Drawer) -> int:
    pilot = FEWEST_REPLICATIONS * len(stencil(drawer.room.dim, is_paired=False))
    return pilot + FEWEST_DRAWS * drawer.cost(1) + _testing_runs(drawer)


def find_frame(drawer: Drawer, runs: int) -> Frame:
    """It spends a share of the `runs`, and plans for the rest."""
    before = drawer.study.spent
    steps = (
        _test_gradients(drawer)
        if drawer.has_gradients
        else Steps.probed(drawer.study, drawer.room, runs)
    )
    dim, own = drawer.room.dim, int(SHARE * runs)
    pilot = _Pilot(drawer, runs - own - (drawer.study.spent - before), steps)
    is_paired = own >= 2 * FEWEST_REPLICATIONS * len(stencil(dim, is_paired=True))
    is_paired &= not drawer.has_gradients  # They show how the axes interact.
    rounds = own // len(stencil(dim, is_paired=is_paired)) // FEWEST_REPLICATIONS
    rounds = int(np.clip(rounds, 1, ROUNDS))
    frame = pilot.look(own // rounds, is_paired=is_paired, decides=rounds == 1)
    for _ in range(MOST_ZOOMS * (rounds > 1)):
        change = np.linalg.norm(np.linalg.solve(frame.looks[-1].box.axes, frame.axes), axis=0)
        is_short = np.linalg.norm(frame.axes, axis=0) < FIRST_LENGTH
        if not ((change < 1 / ZOOMING) | ((change > ZOOMING) & is_short)).any():
            break
        runs = int(ZOOM_SHARE * own / rounds / (1 + is_paired * (dim - 1) / 2))
        frame = pilot.look(runs, is_paired=False, decides=False)
    for _ in range(rounds - 1):
        frame = pilot.look(own // rounds, is_paired=is_paired, decides=True)
        is_paired &= bool(frame.sides or frame.side_size or np.count_nonzero(frame.axes) > dim)
    return frame


class _Pilot:
    def __init__(self, drawer: Drawer, runs: int, steps: Steps) -> None:
        """It plans for so many `runs`."""
        self._drawer, self._runs, self._has_sides = drawer, runs, True
        self._steps = steps
        self._axes = FIRST_LENGTH * np.linalg.inv(drawer.room.basis)
        self._prices: Floats = np.zeros(drawer.study.limits)
        self._looks: list[Look] = []

    def look(self, runs: int, *, is_paired: bool, decides: bool) -> Frame:
        """If it `decides` against sides, that is for good."""
        room = self._drawer.room
        places = stencil(room.dim, is_paired=is_paired)
        box = room.fitted(Box(np.zeros(room.dim), self._axes), places)
        look = Look.at(self._drawer, box, places, max(runs // len(places), FEWEST_REPLICATIONS))
        self._prices = prices = look.outlook.prices(room, self._prices)
        weights = np.r_[1, prices]
        step = self._steps.heights(look.levels) @ weights
        forecast = Forecast(self._drawer, look, weights, self._runs, float(step))
        sides = self._has_sides * forecast.best_sides()
        if sides and not (
            forecast.is_plain(sides)
            or (forecast.would_pay(sides) and (forecast.would_work(sides) or not decides))
        ):
            sides, self._has_sides = 0, not decides
        metric = forecast.curvature / (2 * forecast.rise(sides))
        axes = _turned(room, box.axes, metric, may_jump=not (self._looks or decides))
        self._looks.append(look)
        axes = _capped(axes)
        self._axes = _capped(axes * (THROUGH_NOISE if forecast.side_size else 1))
        about = forecast.unshared, self._steps, sides, forecast.side_size, self._looks
        return Frame(axes, look.outlook.along(axes), prices, *about)


def _capped(axes: Floats) -> Floats:
    lengths = np.linalg.norm(axes, axis=0)
    return axes * lengths.clip(SHORTEST, LONGEST) / lengths


def _testing_runs(drawer: Drawer) -> int:
    return drawer.has_gradients * TESTING_DRAWS * drawer.cost(len(TESTING_SHARES))


def _test_gradients(drawer: Drawer) -> Steps:
    """Along a few variables at a time, since one step would hide in the curvature of many. If they
    pass, the replications have no steps."""
    study, room = drawer.study, drawer.room
    axes = NEAR * FIRST_LENGTH * np.linalg.inv(room.basis)
    ends = (room.domain.reduced(study.random_points(TESTING_DRAWS)) - room.z) / room.domain.scale
    ends *= study.rng.random(ends.shape) < 2 / room.dim
    drawer.draw([[room.fitted(Box(share * end, axes)) for share in TESTING_SHARES] for end in ends])
    return Steps(np.zeros(1), np.zeros(1))


def _turned(room: Room, axes: Floats, metric: Floats, *, may_jump: bool) -> Floats:
    """New axes, of length 1 in the `metric` and at right angles in it, as far as faces allow."""
    values, vectors = np.linalg.eigh(metric)
    metric = (vectors * values.clip(MOST_GROWTH**-2, MOST_SHRINKING**2)) @ vectors.T
    back, slack = np.linalg.inv(room.basis @ axes), room.slack_of_basis
    metric = back.T @ metric @ back
    is_near = slack * np.sqrt(metric.diagonal()) < NEAR
    free, turned = np.flatnonzero(~is_near), np.eye(room.dim)
    # An axis that leaves a near face keeps to the others, and follows the floor of the valley.
    inner = metric[np.ix_(free, free)]
    turned[np.ix_(free, is_near)] = -np.linalg.solve(inner, metric[np.ix_(free, is_near)])
    turned[np.ix_(free, free)] = _conjugate(inner)
    turned /= np.sqrt(((metric @ turned) * turned).sum(axis=0))
    # An answer just off a face, with a bend between them, shows the scale of generous bounds.
    jumps = may_jump & is_near & (slack > SHORTEST) & (turned.diagonal() < FIRST_LENGTH)
    turned[:, jumps] *= np.minimum(1, slack[jumps] / turned.diagonal()[jumps])
    return np.linalg.solve(room.basis, turned)


def _conjugate(metric: Floats) -> Floats:
    sizes = np.sqrt(metric.diagonal())
    values, vectors = np.linalg.eigh(metric / np.outer(sizes, sizes))
    if values.max(initial=0) > ROUND_ENOUGH * values.min(initial=np.inf):
        return np.linalg.eigh(metric)[1]
    return (vectors / np.sqrt(values)) @ vectors.T / sizes[:, None]
