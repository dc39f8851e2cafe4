"""Rare events: how rare a one so many replications allow for, and those that have been seen."""

import math

import numpy as np

from convexity_detector.thresholds import UNSEEN_EVENT_RISK
from problems.arrays import Floats

REPLICATIONS_TO_TELL = 8
"""With fewer there is no upper quartile for a jump to stand out from."""
OUTLIER = 10
"""A jump this many times the upper quartile of its sample is a rare event."""
COMPARABLE = 3
"""A sample has seen a rare event if its own largest jump is within this factor of it."""
REMEMBERED = 3
"""Each costs a run at every point of every suspect."""


def replications_for(rarity: int, attempt: int = 1) -> int:
    """So many hold an event of 1 in `rarity`, but for a risk of exp(−replications / rarity).

    A check may test several suspects. The k-th gets 1 / k² of the risk, so the sum stays small.
    """
    return math.ceil(rarity * math.log(attempt**2 / UNSEEN_EVENT_RISK))


def rarity_of(replications: int, attempt: int = 1) -> int:
    """The reverse of `replications_for`. 1 means that no rare event is allowed for."""
    return max(1, int(replications / math.log(attempt**2 / UNSEEN_EVENT_RISK)))


def is_silent(values: Floats) -> bool:
    """Whether all replications (rows) are the same: no noise, or none that has shown yet."""
    return not np.ptp(values, axis=0).any()


def jumps(values: Floats) -> Floats:
    """How far each replication departs from the usual, apart from what all its points share."""
    return np.ptp(values - np.median(values, axis=0), axis=1)


def unseen(size: float, own_size: float) -> float:
    """The part of an event of this size that a sample whose largest is `own_size` has not seen."""
    return max(0.0, size - COMPARABLE * own_size)


class RareEvents:
    """The replications whose jump dwarfed the others of their sample."""

    def __init__(self) -> None:
        self._sizes: dict[int, float] = {}

    @property
    def replications(self) -> list[int]:
        """Those of the largest few."""
        return sorted(self._sizes, key=lambda number: -self._sizes[number])[:REMEMBERED]

    @property
    def count(self) -> int:
        return len(self._sizes)

    @property
    def largest(self) -> float:
        return max(self._sizes.values(), default=0.0)

    def notice(self, values: Floats, replications: range | list[int]) -> int | None:
        """Remembers and returns the replication of a rare event in `values`, if there is one."""
        if len(values) < REPLICATIONS_TO_TELL:
            return None
        sizes = jumps(values)
        rounding = 1e-9 * np.abs(values).max()
        if sizes.max() <= OUTLIER * np.quantile(sizes, 0.75) + rounding:
            return None
        number = replications[int(sizes.argmax())]
        self._sizes[number] = max(self._sizes.get(number, 0.0), float(sizes.max()))
        return number

    def unseen_in(self, values: Floats) -> float:
        return unseen(self.largest, float(jumps(values).max()))
