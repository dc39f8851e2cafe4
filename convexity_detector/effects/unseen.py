"""What a line of a few replications is likely to miss: rare events that move the mean."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats

FEWEST_REPLICATIONS = 30
"""Of runs that can tell a rare event from ordinary noise."""
ORDINARY, FAR = 0.8, 6
"""An event is `FAR` times further from the median than this share of the replications are."""


class Unseen(NamedTuple):
    shift: float = 0.0
    """The most that such events moved the difference between two points."""
    rate: float = 0.0

    def variances(self, places: Floats, replications: int) -> Floats:
        """To add to those of a line's changes. Any variable could be behind the whole shift."""
        shares = (places - places[:, None]) / np.ptp(places)
        return (self.shift * shares) ** 2 * (1 - self.rate) ** replications


def unseen_in(samples: Iterable[Floats]) -> Unseen:
    """Each sample is replications by points."""
    worst = Unseen()
    for values in samples:
        values = values[np.isfinite(values).all(axis=1)]
        if len(values) < FEWEST_REPLICATIONS:
            continue
        differences = values - np.roll(values, 1, axis=1)
        differences -= np.median(differences, axis=0)
        sizes = np.abs(differences)
        is_event = sizes > FAR * np.quantile(sizes, ORDINARY, axis=0)
        shifts = np.abs((differences * is_event).mean(axis=0))
        k = shifts.argmax()
        worst = max(worst, Unseen(float(shifts[k]), float(is_event[:, k].mean())))
    return worst
