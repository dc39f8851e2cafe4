"""What each variable does to a known mean, read from dense lines along its axis."""

from itertools import product

import numpy as np

from problems.arrays import Floats
from problems.shapes.known_shapes.model import KnownShape

LINES, POINTS_ON_A_LINE = 400, 101
SMALL_DEPARTURES = 1e-9, 0.005, 0.01, 0.025
"""As shares of the mean's range. A label is right if it holds when any of these is overlooked."""
FEW_LINES = 0.0, 0.05, 0.12
"""The same for shares of the lines."""


def accepted_effects(known: KnownShape) -> list[set[str]]:
    """For each variable, the labels that count as right, in the user's own sign."""
    bases = known.at_random(LINES, np.random.default_rng(0))
    lines = [_lines(known, bases, k) for k in range(len(known.best))]
    span = np.nanmax(lines) - np.nanmin(lines)
    return [labels_of(values / span) for values in lines]


def labels_of(lines: Floats) -> set[str]:
    """Each row is a line, in shares of the range, with NaN where a constraint forbids it."""
    rise, fall = _climb(lines), _climb(-lines)
    departures = {
        "flat": np.nanmax(lines, axis=1) - np.nanmin(lines, axis=1),
        "rises": np.nanmax(fall, axis=1),
        "falls": np.nanmax(rise, axis=1),
        "valley": np.nanmax(np.minimum(rise, _climb(lines[:, ::-1])[:, ::-1]), axis=1),
        "peak": np.nanmax(np.minimum(fall, _climb(-lines[:, ::-1])[:, ::-1]), axis=1),
    }
    accepted: set[str] = set()
    for small, few in product(SMALL_DEPARTURES, FEW_LINES):
        accepted |= _plainest({k for k, own in departures.items() if np.mean(own > small) <= few})
    return accepted


def _plainest(holding: set[str]) -> set[str]:
    if "flat" in holding:
        return {"flat"}
    if monotone := holding & {"rises", "falls"}:
        return monotone
    # Both a valley and a peak fit where some lines rise and others fall, and none turns.
    return holding if len(holding) == 1 else {"mixed"}


def _climb(lines: Floats) -> Floats:
    """How far each point is above the lowest before it."""
    return lines - np.fmin.accumulate(lines, axis=1)


def _lines(known: KnownShape, bases: Floats, variable: int) -> Floats:
    low, high = known.box
    places = np.linspace(low, high, int(high - low) + 1 if known.integer else POINTS_ON_A_LINE)
    points = np.repeat(bases[:, None], len(places), axis=1)
    points[..., variable] = places
    return np.where(known.allows(points), known.mean(points), np.nan)
