"""Planes on every side of the central one. They rule out the far parts of the region.

A draw runs all their boxes on one replication, with one of the central plane's own boxes. Under CRN
a side then differs from the centre with little noise, so a few draws are enough.
"""

import itertools

import numpy as np

from solvers_adapter.bound.planes.allowance import Allowance
from solvers_adapter.bound.planes.centre import Centre, Round
from solvers_adapter.bound.planes.draws import Drawer
from solvers_adapter.bound.planes.forecast import USUAL_SIDE
from solvers_adapter.bound.planes.pilot import Frame
from solvers_adapter.bound.planes.room import Box
from solvers_adapter.bound.planes.samples import Plane, Sample
from solvers_adapter.bound.planes.steps import unseen_slopes


def draw_sides(
    drawer: Drawer, centre: Centre, frame: Frame, count: int, risk: float
) -> list[Plane]:
    """The chance that any of them passes its margin at a given point is at most `risk`."""
    room, rounds, axes = drawer.room, centre.rounds, frame.axes
    sides = list(itertools.product(range(room.dim), (-1, 1)))
    chosen = drawer.study.rng.choice(len(rounds), count, p=centre.counts / centre.drawn)
    least = frame.side_size * room.snug(Box(np.zeros(room.dim), axes * (frame.side_size or 1)))

    def side_box(own: Round, axis: int, way: int) -> Box:
        size = np.maximum(own.size, least)
        size[axis] = max(size[axis], USUAL_SIDE * (step > 0))
        return room.fitted(Box(own.box.centre + way * axes[:, axis], axes * size))

    step = centre.step
    boxes = {k: [rounds[k].box, *(side_box(rounds[k], *own) for own in sides)] for k in set(chosen)}
    draws = drawer.draw([boxes[k] for k in chosen])
    weights = np.array([rounds[k].weights for k in chosen])
    # A side's usual slope is guessed from the other draws.
    slopes = -draws.gains(weights, np.zeros(room.dim))[:, :, 1:]
    rises = slopes - slopes[:, :1]
    usual = np.array([rounds[k].usual_slope for k in chosen])[:, None]
    gains = draws.gains(weights, usual + (rises.sum(axis=0) - rises) / (count - 1))
    middle, planes, inverse = centre.sample(), list[Plane](), np.linalg.inv(axes)
    widths = np.sum([[(inverse @ box.axes).diagonal() for box in boxes[k][1:]] for k in chosen], 0)
    for k, (side, width) in enumerate(zip(sides, widths, strict=True), 1):
        own, places = (
            gains[:, k],
            [side_box(each, *side) for each in rounds] if drawer.tolerance else [],
        )
        allowance = Allowance.of(drawer.tolerance, places, centre.counts)
        # The centre serves as a control variate: for nothing, for everything, or for all but the
        # slope along this axis, whose noise a kink may have changed. Without it, steps go unseen.
        across, unseen = np.eye(room.dim + 1), unseen_slopes(axes, width, step)
        across[1:, 1:] -= np.outer(axes[:, side[0]], inverse[side[0]])
        options = [
            (Sample.of(own, unseen=unseen),),
            (Sample.of(own - gains[:, 0]), middle),
            (Sample.of(own - gains[:, 0] @ across, unseen=unseen[[side[0]]]), middle.times(across)),
        ]
        planes += [
            Plane(samples, risk / len(sides) / len(options), side, allowance) for samples in options
        ]
    return planes
