"""How wide a box must be for its draws to see a variable that acts through steps, such as a fee.

A replication is flat on either side of its step, so a box that no step falls in misses the slope
that the steps give to the mean.
"""

import numpy as np

from problems.arrays import Floats

STEPS_SEEN, LEAST_SIZE = 10, 0.02
UNSEEN = 3.2
"""Steps that `count` draws miss add a slope of at most 3 × height / (count × size). With this
factor, that could hide no more than the box's own sag adds to the bound."""


def least_size(axes: Floats, curvature: Floats, count: float, height: float) -> Floats:
    """In lengths of the axes. Either a step that each replication has somewhere in a variable's
    range is seen often, or steps of this `height` could not matter."""
    to_see = min(STEPS_SEEN / count, 0.5) / np.linalg.norm(axes, axis=0)
    return np.minimum(to_see, UNSEEN * np.sqrt(height / (count * curvature))).clip(LEAST_SIZE)
