"""Rare events. One that was seen anywhere counts against every sample that has not seen it."""

import numpy as np

from problems.arrays import Floats

FEWEST_REPLICATIONS = 8
OUTLIER = 10
COMPARABLE = 3


def is_silent(values: Floats) -> bool:
    """Whether all replications (rows) are the same: no noise, or none that has shown yet."""
    return not np.ptp(values, axis=0).any()


def jumps(values: Floats) -> Floats:
    """How far each replication departs from the usual, apart from what all its points share."""
    return np.ptp(values - np.median(values, axis=0), axis=1)


class Shocks:
    def __init__(self) -> None:
        self.largest = 0.0
        """The largest jump so far that dwarfed the others of its own sample."""

    def notice(self, values: Floats) -> None:
        if len(values) >= FEWEST_REPLICATIONS:
            sizes = jumps(values)
            if sizes.max() > OUTLIER * np.quantile(sizes, 0.75):
                self.largest = max(self.largest, float(sizes.max()))

    def unseen_effect(self, values: Floats, risk: float) -> float:
        """How far a gap measured on `values` could be moved by a shock that they lack.

        An event that n replications missed has a rate below log(1 / risk) / n.
        """
        unseen = max(0.0, self.largest - COMPARABLE * float(jumps(values).max()))
        return unseen * float(np.log(1 / risk)) / len(values)
