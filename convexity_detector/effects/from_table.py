"""Effects from recorded runs, where some of their points lie along single variables."""

import numpy as np

from convexity_detector.effects.labels import FEWEST_LINES, Variable, read_output
from convexity_detector.effects.lines import groups_along
from convexity_detector.effects.moves import Line
from convexity_detector.effects.result import Effect, Effects
from convexity_detector.effects.unseen import Unseen
from convexity_detector.recorded.runs import Recorded


def effects_in(recorded: Recorded, output: str, names: list[str]) -> Effects:
    """None at all if the runs tell nothing of any variable, as when each point has only one."""
    if recorded.replications < 2:
        return Effects()
    # Independent runs may come sorted, which would make them look as if they shared their noise.
    values = recorded.shuffled(np.random.default_rng(0)).matrix()
    points, numbers, variables = recorded.points, np.arange(len(values)), {}
    for axis in np.flatnonzero(np.ptp(points, axis=0)):
        lines = [
            Line(points[rows, axis], values[:, rows], numbers + apart, points[rows[0]])
            for rows in groups_along(points, axis)
            for apart in [0 if recorded.shared else rows[0] * len(values)]
        ]
        others = len(np.unique(np.where(np.arange(len(names)) == axis, 0, points), axis=0))
        variables[names[axis]] = Variable(lines, min(FEWEST_LINES, others))
    found = {name: own.effect for name, own in read_output(variables, Unseen()).items()}
    if all(own.label == "unclear" for own in found.values()):
        return Effects()
    return Effects({output: dict.fromkeys(names, Effect("flat")) | found})
