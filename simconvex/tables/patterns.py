"""Whether a column was laid out by whoever made the runs, as no output of theirs could be."""

import numpy as np
from scipy import special

from problems.arrays import Floats, Ints
from simconvex.readers.variables import LINED_UP
from simconvex.tables.effects import firsts, joint

CHANCE_OF_A_PATTERN = 1e-3
SHARE_REPEATED = 0.25
"""Of the rows. Fewer are stray reruns, whose labels may differ by chance."""


def count(*codes: Ints) -> int:
    """Of the combinations that occur."""
    return int(joint(*codes).max()) + 1


def tells_repeats_apart(keys: Ints, labels: Ints, in_common: int = 1) -> bool:
    """Whether many keys have several rows, each with another label, and nearly all of them have
    so many labels `in_common`."""
    sizes = np.bincount(keys)
    repeated, told_apart = sizes[keys] > 1, count(keys, labels) - len(sizes)
    if repeated.mean() < SHARE_REPEATED or told_apart < LINED_UP * (len(keys) - len(sizes)):
        return False
    return (np.bincount(labels[repeated]) >= LINED_UP * (sizes > 1).sum()).sum() >= in_common


def is_in_pattern(points: Ints, labels: Ints, streams: Ints, y: Floats) -> bool:
    """In blocks or in turn at every point, or equally often, where chance would hardly do that."""
    order = np.lexsort((streams, points))
    at, own, cell = points[order], labels[order], joint(points, labels)
    sizes, kinds = np.bincount(cell), count(labels)
    cell_point, is_same = points[firsts(cell)], np.diff(at) == 0
    orders = special.gammaln(np.bincount(points) + 1) - np.bincount(
        cell_point, special.gammaln(sizes + 1)
    )
    rises = np.diff(y[order])[is_same]
    is_sorted = (rises >= 0).all() or (rises <= 0).all()  # That puts an output in blocks too.
    in_blocks = np.count_nonzero(np.diff(own)[is_same]) == len(sizes) - count(points)
    is_full = len(sizes) == count(points) * kinds
    in_turn = is_full and (own[kinds:] == own[:-kinds])[at[kinds:] == at[:-kinds]].all()
    if (in_blocks or in_turn) and not is_sorted:
        # Shared random numbers would repeat a lucky order at every point, so one point counts.
        rarity = (orders - special.gammaln(np.bincount(cell_point) + 1)).max()
    elif is_full and not np.ptp(sizes) and not is_sorted:
        is_shared = count(streams, labels) == count(streams)
        rarity = (
            (sizes[0] * kinds * np.log(kinds) - orders[0]) * (count(points) - 1) * (not is_shared)
        )
    else:
        return False
    return bool(rarity > -np.log(CHANCE_OF_A_PATTERN))


def is_a_scale(values: Floats) -> bool:
    """Evenly spaced, and not counted as seeds are."""
    steps = np.diff(np.sort(values))
    return len(steps) > 1 and bool(np.allclose(steps, steps[0], 1e-3, 0) and steps[0] != 1)
