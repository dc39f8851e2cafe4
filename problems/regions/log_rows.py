"""Linear constraints on variables that are in logarithms, where most of them are curved.

Rows here have the user's values, but natural logarithms in those variables.
"""

import numpy as np

from problems.arrays import Floats
from problems.regions.linear_text import Row
from problems.regions.logarithms import Logarithms

TANGENTS = 48
"""To each curved side. With two variables, they leave under a thousandth of its limit to spare."""


def straight_row(row: Row, logs: Logarithms) -> Row | None:
    """The same row exactly, if it only limits one of those variables, or the ratio of two."""
    weights, *ends = row
    used, signs = np.flatnonzero(weights), np.sign(weights)
    if not set(used) <= set(logs.places):
        return None
    if len(used) == 1:
        with np.errstate(divide="ignore"):
            low, high = np.log(np.sort(np.divide(ends, weights[used])).clip(0))
        return np.abs(signs), float(low), float(high)
    if len(used) == 2 and not signs.sum() and all(end == 0 or np.isinf(end) for end in ends):
        shift = float(signs[used] @ np.log(np.abs(weights[used])))
        return signs, ends[0] - shift, ends[1] - shift
    return None


def planes_outside(weights: Floats, most: float, logs: Logarithms, box: Floats) -> list[Row]:
    """Rows that hold wherever weights @ values ≤ most does, within the (lower, upper) values `box`.

    A term that grows lies above any of its tangents, and one that falls lies above its chord.
    """
    straight, rising = weights.copy(), [k for k in logs.places if weights[k] > 0]
    room = most - np.delete((weights * box).min(axis=0), rising).sum()
    has_others = np.count_nonzero(weights) > len(rising)
    for own in logs:
        if weights[own.place] < 0:
            straight[own.place] *= (own.high - own.low) / own.span
            most += straight[own.place] * np.log(own.low) - weights[own.place] * own.low
    if not rising:
        return [(straight, -np.inf, most)]
    # Each tangent touches where the terms share the room in another way.
    cuts = np.outer(
        np.arange(1, TANGENTS + 1), np.sqrt(np.arange(2, len(rising) + has_others + 1) - 0.382)
    )
    shares = np.diff(np.sort(cuts % 1), prepend=0, append=1)[:, : len(rising)]
    rows = []
    for touch in np.unique((shares * room / weights[rising]).clip(*box[:, rising]), axis=0):
        normal, terms = straight.copy(), weights[rising] * touch
        normal[rising] = terms
        rows.append((normal, -np.inf, float(most + terms @ (np.log(touch) - 1))))
    return rows
