"""Where to look. Each function gives chords as pairs of unit coordinates, shape (n, 2, d).

The numbers in the draws only mix long chords with short ones, and corners with the inside. No claim
rests on them: every suspect is confirmed on fresh replications.
"""

import numpy as np

from problems.arrays import Floats
from problems.regions.region import Region


def along_axes(region: Region, count: int, rng: np.random.Generator) -> Floats:
    """One variable at a time: the others' curvature cannot hide its own."""
    ends = np.repeat(_scattered(region, count, rng)[:, None], 2, axis=1)
    rows = np.arange(count)
    length = np.where(rng.random(count) < 0.5, 1, rng.uniform(0.15, 1, count))
    start = rng.random(count) * (1 - length)
    axes = rng.permutation(region.dim)[rows % region.dim]
    ends[rows, 0, axes], ends[rows, 1, axes] = start, start + length
    return ends


def scattered(region: Region, count: int, rng: np.random.Generator) -> Floats:
    """Chords of every length: short ones see ripples that a long one's sag would cover."""
    start, toward = _scattered(region, count, rng), _scattered(region, count, rng)
    return np.stack([start, start + _lengths(count, rng) * (toward - start)], axis=1)


def rays(origins: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Outward from low points: wells, plateaus and cusps bend only along these."""
    start = origins[np.arange(count) % len(origins)]
    corners = rng.integers(2, size=start.shape)
    toward = np.where(rng.random((count, 1)) < 0.5, corners, rng.random(start.shape))
    far_corner = rng.random((count, 1)) < 0.2
    toward = np.where(far_corner, start < rng.uniform(0.35, 0.65, start.shape), toward)
    return np.stack([start, start + _lengths(count, rng) * (toward - start)], axis=1)


def around(centre: Floats, count: int, rng: np.random.Generator) -> Floats:
    """In boxes of every size round a point, from the whole region down to a fiftieth of it."""
    radii = np.exp(rng.uniform(np.log(0.01), np.log(0.5), (count, 1, 1)))
    return np.clip(centre + radii * rng.uniform(-1, 1, (count, 2, len(centre))), 0, 1)


def across(middles: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Centred on given points, such as those that stand above their surroundings."""
    middle = middles[np.arange(count) % len(middles)]
    room = np.minimum(middle, 1 - middle)
    half = room * rng.uniform(-1, 1, middle.shape) * _lengths(count, rng)
    return np.stack([middle - half, middle + half], axis=1)


def stretched(ends: Floats) -> Floats:
    """One chord, carried on at both ends: a little, and as far as the box allows."""
    outward = ends - ends[::-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        room = np.where(outward != 0, ((outward > 0) - ends) / outward, np.inf)
    furthest = room.min(axis=1, keepdims=True).clip(min=0)
    return np.array([ends + outward * np.minimum(furthest, most) for most in (np.inf, 2)])


def mutate(ends: Floats, rng: np.random.Generator) -> Floats:
    """One random change to each chord, mostly in a few coordinates at a time."""
    count, _, dim = ends.shape
    chance = rng.choice([0, 2 / dim, 1], (count, 1, 1), p=[0.4, 0.4, 0.2])
    chosen = rng.random((count, 1, dim)) < chance
    chosen[np.arange(count), 0, rng.integers(dim, size=count)] = True
    middle = ends.mean(axis=1, keepdims=True)
    size = np.abs(ends - middle).max(axis=(1, 2), keepdims=True) + 0.05
    steps = size * np.exp(rng.uniform(-2.5, 0.5, (count, 1, 1))) * rng.standard_normal(ends.shape)
    steps *= chosen
    one_end = rng.integers(2, size=(count, 1, 1)) == np.arange(2)[:, None]
    moves = [
        ends + steps * one_end,
        ends + steps[:, :1],  # slide
        ends + steps[:, :1] * [[1], [-1]],  # turn
        ends + (ends - middle) * one_end * rng.uniform(-0.6, 1.5, (count, 1, 1)),  # stretch
        middle + (ends - middle) * rng.uniform(1, 1.8, (count, 1, 1)),
        np.where(chosen & (chance < 1), middle, ends + steps),  # drop coordinates
        np.where(chosen & (chance < 1), rng.integers(2, size=(count, 1, dim)), ends),  # to a face
        np.where(
            rng.random((count, 1, dim)) < 0.3, rng.permutation(ends), ends + steps / 4
        ),  # cross
    ]
    return np.clip(np.choose(rng.integers(len(moves), size=(count, 1, 1)), moves), 0, 1)


def to_lines(region: Region, ends: Floats, size: int, runs: int) -> list[Floats]:
    """The first chords as feasible lattice lines of `size` points, `runs` points at most."""
    # A variable with only two values cannot change along a line.
    ends = np.where(region.steps > 1, ends, ends[:, :1])
    middles = region.pull(region.centre, ends.mean(axis=1))
    shift = region.to_unit(middles) - ends.mean(axis=1)
    shift *= (np.abs(shift) > 1 / region.steps).any(axis=1, keepdims=True)
    starts, stops = (region.pull(middles, ends[:, side] + shift) for side in (0, 1))
    lines: dict[bytes, Floats] = {}
    for start, stop in zip(starts, stops, strict=True):
        if (len(lines) + 1) * size > runs:
            break
        if (line := region.line(start, stop, size)) is not None:
            lines[line.tobytes()] = line
    return list(lines.values())


def _scattered(region: Region, count: int, rng: np.random.Generator) -> Floats:
    """Random points, some on the faces of the box, where gaps tend to be largest."""
    return region.to_unit(region.admit(rng.uniform(-0.1, 1.1, (count, region.dim)), rng))


def _lengths(count: int, rng: np.random.Generator) -> Floats:
    return np.minimum(1, np.exp(rng.uniform(-2.5, 1.2, (count, 1))))
