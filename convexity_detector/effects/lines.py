"""Points that differ in one variable alone: those that were run already, and new ones."""

import itertools
from collections.abc import Iterator

import numpy as np

from problems.arrays import Floats, Ints
from problems.regions.region import Region

FEWEST_POINTS = 5
"""On a line that is found among other runs, unless its variable has fewer values."""
LEAST_SPAN = 0.8
"""Of the room that a line has. A shorter one could end before a turn."""
CROWDING = 0.6
"""How far a line's points move from even spacing to Chebyshev's. A turn near an end shows only
to a point between it and that end."""
MOST_NAMES = 40
"""Every value of a named choice must be on its line, so one with more gets none."""
OFF_THE_FACES = 0.8
"""Of the way to a constraint. Through a point on it there is often no room for a line."""


def axis_of(points: Floats) -> int | None:
    """The one variable in which they differ."""
    varying = np.flatnonzero(np.ptp(points, axis=0))
    return int(varying[0]) if len(varying) == 1 else None


def stretches_in(points: Floats) -> Iterator[Floats]:
    """Consecutive rows that lie along one variable, each in ascending order."""
    moved = points[1:] != points[:-1]
    axes, first = np.where(moved.sum(axis=1) == 1, moved.argmax(axis=1), -1), 0
    for axis, steps in itertools.groupby(axes.tolist()):
        last = first + len(list(steps))
        if axis >= 0 and last - first >= FEWEST_POINTS - 1:
            yield np.unique(points[first : last + 1], axis=0)
        first = last


def crosses(region: Region, line: Floats, axis: int) -> bool:
    """Whether it goes most of the way across the region."""
    if axis not in region.free or region.unordered[axis] or not region.contains(line).all():
        return False
    start, end = _ends(region, line[len(line) // 2], axis)
    return bool(np.ptp(line[:, axis]) >= LEAST_SPAN * (end - start)[axis])


def line_through(region: Region, base: Floats, axis: int, count: int) -> Floats | None:
    """Up to `count` feasible points, or all of a named choice's values. None if there is no room,
    or if an equality would move another variable too."""
    place = int(np.searchsorted(region.free, axis))
    values = int(region.steps[place]) + 1
    if region.unordered[axis] and values > MOST_NAMES:
        return None
    if region.unordered[axis] or values <= count:
        positions = np.linspace(0, 1, values)
    else:
        even = np.linspace(0, 1, count)
        shares = even + CROWDING * ((1 - np.cos(np.pi * even)) / 2 - even)
        start, end = region.to_unit(_ends(region, base, axis))[:, place]
        positions = start + shares * (end - start)
    units = np.tile(region.to_unit(base), (len(positions), 1))
    units[:, place] = positions
    points = np.unique(region.snap(units), axis=0)
    points = points[region.contains(points)]
    return points if len(points) > 1 and axis_of(points) == axis else None


def bases(region: Region, best: Floats | None, count: int, rng: np.random.Generator) -> Floats:
    """Where to hold the other variables: at the best point, since a narrow well shows nowhere
    else; and then at opposite corners and opposite inner points by turns, since the corners show
    most of how variables act together."""
    inner = rng.random((count, region.dim))
    corners = np.vstack([np.zeros(region.dim), rng.integers(2, size=(count - 1, region.dim))])
    units = np.stack([corners, 1 - corners, inner, 1 - inner], axis=1).reshape(-1, region.dim)
    units, middle = units[: count - 1], region.to_unit(region.centre)
    points = region.pull(region.centre, units)
    if (is_cut := ~region.contains(region.snap(units))).any():
        nearer = middle + OFF_THE_FACES * (region.to_unit(points[is_cut]) - middle)
        points[is_cut] = region.pull(region.centre, nearer)
    first = region.centre if best is None else region.nearest(best)
    return np.vstack([region.pull(region.centre, region.to_unit(first[None])), points])


def groups_along(points: Floats, axis: int) -> Iterator[Ints]:
    """The rows of each line among distinct points in any order, if it crosses their range."""
    places = points[:, axis]
    fewest = max(2, min(FEWEST_POINTS, len(np.unique(places))))
    held = np.where(np.arange(points.shape[1]) == axis, 0.0, points)
    group = np.unique(held, axis=0, return_inverse=True)[1].ravel()
    for number in np.flatnonzero(np.bincount(group) >= fewest):
        rows = np.flatnonzero(group == number)
        if np.ptp(places[rows]) >= LEAST_SPAN * np.ptp(places):
            yield rows[places[rows].argsort()]


def _ends(region: Region, base: Floats, axis: int) -> Floats:
    way = (region.free == axis) * np.array([[-1.0], [1.0]])
    return region.reach(np.stack([base, base]), way)
