"""Design points on lines. Scattered points would all be hull vertices in many dimensions."""

from collections.abc import Callable

import numpy as np

from problems.arrays import Floats
from problems.regions.region import Region
from problems.validation import choose, whole_number

Design = Callable[[Region, int | None, np.random.Generator], Floats]

POINTS_IN_ONE_DIMENSION = 7
"""Five inner points. More would lie so close together that noise decides their gaps."""
MOST_LINES = 65
"""Each inner point costs a linear program for every draw."""
CHORDS_IN_A_CHECK = 4
"""Each must be measured well, so with more a noisy plane could not pass."""
CANDIDATES_PER_LINE = 8
"""Random lines, from which those that keep furthest apart are chosen."""
ATTEMPTS_PER_LINE = 20
"""In a thin region or on a coarse lattice, many draws give no line."""


def chord_design(region: Region, lines: int | None, rng: np.random.Generator) -> Floats:
    """The default: both ends and the middle of long chords, kept apart from one another.

    Points that are close together differ by less than the noise, and tell nothing.
    """
    if region.dim == 1:
        size = POINTS_IN_ONE_DIMENSION if lines is None else 3 * lines
        return _distinct(region.pull(region.centre, np.linspace(0, 1, size)[:, None]))
    lines = lines or min(region.dim + 3, MOST_LINES)
    candidates = crossing_lines(region, CANDIDATES_PER_LINE * lines, 3, rng)
    if not candidates:
        return region.centre[None]
    units = region.to_unit(np.array(candidates))
    clearance = np.linalg.norm(units[:, 1] - units[:, 0], axis=1)
    chosen = []
    for _ in range(lines):
        chosen.append(int(clearance.argmax()))
        distances = np.linalg.norm(units[:, :, None] - units[chosen[-1]], axis=3)
        clearance = np.minimum(clearance, distances.min(axis=(1, 2)))
    return _distinct(np.vstack([candidates[index] for index in chosen]))


def paper_design(region: Region, lines: int | None, rng: np.random.Generator) -> Floats:
    """§8: d + 1 lines, each through a uniform point in a uniform direction, with three uniform
    points on each. Where variables are integers, the three are drawn from a lattice line."""
    lines = lines or region.dim + 1
    triples: list[Floats] = []
    width = (region.upper - region.lower)[region.free]
    for _ in range(ATTEMPTS_PER_LINE * lines):
        origin, direction = region.sample(1, rng), rng.standard_normal((1, region.dim)) / width
        start, end = region.reach(origin, -direction)[0], region.reach(origin, direction)[0]
        if region.whole.any():
            line = region.line(start, end, 9)
            triple = None if line is None else rng.choice(line, 3, replace=False)
        else:
            triple = start + rng.random((3, 1)) * (end - start)
        if triple is not None and (start != end).any() and region.contains(triple).all():
            triples.append(triple)
        if len(triples) == lines:
            break
    return _distinct(np.vstack(triples)) if triples else region.centre[None]


def table_design(region: Region, lines: int | None, seed: int, most_points: int) -> Floats:
    """For runs that are made elsewhere. No search will follow, so it has five points on each of
    the axes through the centre as well as on long chords."""
    if region.dim == 1:
        return _distinct(region.snap(np.linspace(0, 1, 11)[:, None]))
    centre, axes = np.tile(region.centre, (region.dim, 1)), np.eye(region.dim)
    middle = region.to_unit(region.centre)
    along_axes = [region.pull(centre, middle + share * axes) for share in (-0.5, -0.25, 0.25, 0.5)]
    lines = lines or min(2 * region.dim + 2, (most_points - 4 * region.dim - 1) // 5)
    chords = crossing_lines(
        region, lines, 5, np.random.default_rng([whole_number("seed", seed, 0), 1])
    )
    return _distinct(np.vstack([region.centre, *np.stack(along_axes, axis=1), *chords]))


def crossing_lines(region: Region, count: int, size: int, rng: np.random.Generator) -> list[Floats]:
    """Up to `count` lines of `size` points, each through two random points and out to the edge."""
    lines: list[Floats] = []
    for _ in range(ATTEMPTS_PER_LINE):
        first, second = region.sample(count, rng), region.sample(count, rng)
        # A variable with only two values cannot change along a line.
        way = (region.to_unit(second) - region.to_unit(first)) * (region.steps > 1)
        ends = zip(region.reach(first, -way), region.reach(first, way), strict=True)
        lines += [line for pair in ends if (line := region.line(*pair, size)) is not None]
        if len(lines) >= count:
            break
    return lines[:count]


def _distinct(points: Floats) -> Floats:
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]


DESIGNS: dict[str, Design] = {"chords": chord_design, "paper": paper_design}


def check_design(name: str, region: Region, seed: int) -> Floats:
    """For a check, whose search sees far more than further chords would. Each chord has to be
    measured well, so a few let a noisy plane pass where many would not."""
    points = make_design(name, region, None, seed)
    return points[: 3 * CHORDS_IN_A_CHECK] if name == "chords" else points


def make_design(name: str, region: Region, lines: int | None, seed: int) -> Floats:
    lines = None if lines is None else whole_number("lines", lines, 1)
    return choose("design", name, DESIGNS)(region, lines, np.random.default_rng([seed, 1]))
