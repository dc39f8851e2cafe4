"""Rare events. One that was seen anywhere counts against every sample that has not seen it."""

import numpy as np

from problems.arrays import Floats

REPLICATIONS_TO_TELL = 8
"""With fewer there is no upper quartile for a jump to stand out from."""
OUTLIER = 10
"""A jump this many times the upper quartile of its sample is a rare event."""
COMPARABLE = 3
"""A sample has seen a rare event if its own largest jump is within this factor of it."""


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
        if len(values) >= REPLICATIONS_TO_TELL:
            sizes = jumps(values)
            if sizes.max() > OUTLIER * np.quantile(sizes, 0.75):
                self.largest = max(self.largest, float(sizes.max()))

    def unseen_effect(self, values: Floats, risk: float) -> float:
        """How far a gap measured on `values` could be moved by a shock that they lack.

        An event that n replications missed has a rate below log(1 / risk) / n.
        """
        unseen = max(0.0, self.largest - COMPARABLE * float(jumps(values).max()))
        return unseen * float(np.log(1 / risk)) / len(values)
