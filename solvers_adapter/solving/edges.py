"""A region that was only inferred may hold the best point back, and can be widened."""

from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from problems.subject import Subject

EDGE = 0.02
"""Of a variable's range: a best point this near a bound may be held back by it."""
MARGIN = 0.15
"""Of its width: how far beyond the answer a widened region reaches."""


def wider_bounds(subject: Subject, best: Floats | None) -> list[tuple[float, float]] | None:
    """If the best point is on an edge that we inferred, a box that reaches further there."""
    region = subject.region
    if region.source != "inferred" or best is None:
        return None
    from problems.simopt.inferred_region import own_bounds

    box, own = np.array([region.lower, region.upper]), np.array(own_bounds(subject.model))
    width = region.upper - region.lower
    # Not all the way to the problem's own bound, where many models break down.
    room = np.minimum(0.9 * np.abs(own - box), width)
    is_held = (np.abs(best - box) <= EDGE * width) & (room > EDGE * width)
    if not is_held.any():
        return None
    reach = np.where(region.integer, np.ceil(room), room) * is_held
    wider = box + reach * [[-1], [1]]
    return [(float(f"{low:.12g}"), float(f"{high:.12g}")) for low, high in wider.T]


def widened(subject: Subject, x: Floats) -> Subject:
    """An inferred region, stretched to hold a point that the problem allows."""
    from problems.simopt.inferred_region import own_bounds, region_of

    region, own = subject.region, np.array(own_bounds(subject.model))
    box = np.array([region.lower, region.upper])
    width = np.maximum(box[1], x) - np.minimum(box[0], x)
    # Not all the way to the problem's own bound, where many models break down.
    beyond = x + np.minimum(MARGIN * width, np.abs(own - x) / 2) * [[-1], [1]]
    digits = 10.0 ** (2 - np.floor(np.log10(np.where(width > 0, width, 1))))
    beyond = np.array([np.floor(beyond[0] * digits), np.ceil(beyond[1] * digits)]) / digits
    beyond = np.where((beyond > own[0]) & (beyond < own[1]), beyond, x)
    ends = np.where([x < box[0], x > box[1]], beyond, box)
    return replace(subject, region=replace(region_of(subject.model, ends.T), source="inferred"))
