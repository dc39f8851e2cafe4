"""The bound by stars, step by step: the pilot, the centre and the sides."""

import contextlib

import numpy as np

from convexity_detector.design.suspect import Suspect
from convexity_detector.thresholds import MODEL_PRECISION
from problems.arrays import Floats
from problems.statistics import Estimate
from problems.study import OutOfRuns, OutOfTime, Study
from solvers_adapter.bound.planes.forecast import FEWEST_DRAWS
from solvers_adapter.bound.planes.remainder import highest_gain
from solvers_adapter.bound.planes.room import NoRoom, Room
from solvers_adapter.bound.planes.steps import Steps
from solvers_adapter.bound.result import CONTRADICTION_RISK, Bound
from solvers_adapter.bound.stars.centre import Centre
from solvers_adapter.bound.stars.draws import Shape
from solvers_adapter.bound.stars.floor import Floor
from solvers_adapter.bound.stars.grid import Grid
from solvers_adapter.bound.stars.pilot import FEWEST_REPLICATIONS, find_plan
from solvers_adapter.bound.stars.sides import draw_sides


def bound_by_stars(study: Study, z: Floats, risk: float, tolerance: float) -> Bound | None:
    """None if the runs are too few. The centre and the sides each take the `risk`."""
    room, cost = Room(study.domain, z, study.rng), 2 * len(z) + 1
    if study.remaining < (FEWEST_DRAWS + 2 * FEWEST_REPLICATIONS) * (cost + 1):
        return None
    steps = Steps.probed(study, room, study.remaining)
    forecast, plan, middle = find_plan(study, room, tolerance, steps)
    centre, sides = Centre(study, forecast, plan, middle, steps), list[Floor]()
    with contextlib.suppress(OutOfRuns, OutOfTime, NoRoom):  # What was drawn by then still holds.
        centre.run()
        if plan.sides:
            sides = draw_sides(study, forecast, plan, centre, risk)
    if centre.drawn < FEWEST_DRAWS:
        return None
    axes = forecast.grid.axes
    central = Floor(axes, centre.node, (centre.sample(),), risk, np.zeros(cost))
    history = [(study.spent, highest_gain(room, axes, [central, *sides]))]
    return Bound(
        "neighbours", history, centre.at_answer, _contradiction(forecast.grid, plan.shape, centre)
    )


def _contradiction(grid: Grid, shape: Shape, centre: Centre) -> Suspect | None:
    """A chord through the longest round's box, if the mean surely bent amiss along it."""
    middle, losses, gains = centre.rounds[centre.counts.argmax()]
    bends = (np.add(*np.split(gains[:, 1:], 2, axis=1)) * shape.widths).T
    highest = [Estimate(own).interval(CONTRADICTION_RISK / len(bends))[1] for own in bends]
    if min(highest) >= -2 * MODEL_PRECISION * np.abs(losses).max():
        return None
    way = np.diag(shape.arms * (shape.halves + 1))[np.argmin(highest)]
    *ends, between = grid.points(middle + np.outer([-1, 1, 0], way))
    return Suspect(np.array(ends), np.full(2, 0.5), between)
