"""The bound where only the mean is convex, from values alone.

Beyond a point, a convex function falls no faster than it did from that point's neighbour on the
other side. So each point with neighbours on all its axes gives a floor for the whole region
(compare Eckman, Plumlee and Nelson, 2022). In few variables these points form a grid; in more
there is only one, and the bound is loose.
"""

import itertools

import numpy as np

from convexity_detector.design.suspect import Suspect
from convexity_detector.thresholds import MODEL_PRECISION
from problems.arrays import Floats
from problems.regions.domain import Domain
from problems.statistics import Estimate, standard_error
from problems.study import Study
from solvers_adapter.bound.floors import Floors, highest_gain
from solvers_adapter.bound.result import CONTRADICTION_RISK, Bound

NODES_PER_SIDE = {1: 6, 2: 4, 3: 2}
"""For each number of variables that has a grid. It then has at most 125 points."""
FEWEST_REPLICATIONS_FOR_A_STAR, REPLICATIONS_FOR_A_GRID = 12, 25
"""With fewer, Student's quantile is so large that a coarser grid, or no bound, serves as well."""
PILOT_ROUNDS, PILOT_SHARE, FEWEST_PILOT_REPLICATIONS = 3, 0.04, 3
"""Each round takes this share of the runs, to suit the spacing to the noise."""
MOST_RESPACING = 3.0
"""The factor by which one round may change it, since so few replications may mislead."""
FIRST_SPACING, SPACINGS = 0.1, (1e-3, 0.3)
"""Of the region's width."""
ERRORS_OF_RISE = 3.0
"""The nearest neighbours should lie about this many standard errors above the answer."""
SHRINKS, INWARD_SHARES = (1, 0.3, 0.1), (0, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1)
"""Tried in turn until a star meets the constraints: of its spacing, and of the way inside."""
SAME_LINE = 1e-9
"""Of the region's width. Lines of the grid that are nearer differ only by rounding."""


def bound_by_neighbours(study: Study, z: Floats, risk: float) -> Bound | None:
    """None if the runs are too few, or the constraints leave no room for neighbours."""
    domain, dim = study.domain, len(z)
    if study.remaining < FEWEST_REPLICATIONS_FOR_A_STAR * (2 * dim + 2):
        return None
    per_side = NODES_PER_SIDE.get(dim, 1)
    while per_side > 1 and (2 * per_side + 1) ** dim * REPLICATIONS_FOR_A_GRID > study.remaining:
        per_side -= 1
    size = 2 * dim + 2 if per_side == 1 else (2 * per_side + 1) ** dim + 1
    if (star := _fitted_star(study, z, study.remaining // size)) is None:
        return None
    stars = [star] if per_side == 1 else _grid(domain, star, per_side)
    points = {point.tobytes(): point for point in (z, *np.vstack(stars))}
    values = study.sample(list(points.values()), study.fresh(study.remaining // len(points))).T
    losses = dict(zip(points, values, strict=True))
    runs = [np.array([losses[point.tobytes()] for point in star]) for star in stars]
    pairs = list(zip(stars, runs, strict=True))
    rows = [_floor(*pair, values[0], risk / len(stars)) for pair in pairs]
    floors = Floors(*map(np.array, zip(*rows, strict=True)))
    history = [(study.spent, highest_gain(domain, floors))]
    return Bound("neighbours", history, values[0], _contradiction(domain, pairs))


def _star(domain: Domain, z: Floats, spacing: Floats) -> Floats | None:
    """Its middle, the points above that on each axis, and those below. It is as near z as fits."""
    for shrink, inward in itertools.product(SHRINKS, INWARD_SHARES):
        steps = np.where(
            domain.integer, np.maximum(np.round(shrink * spacing), 1), shrink * spacing
        )
        middle = (z + inward * (domain.inside - z)).clip(domain.lower + steps, domain.upper - steps)
        middle = np.where(domain.integer, middle.round(), middle)
        star = np.vstack([middle, middle + np.diag(steps), middle - np.diag(steps)])
        star = star.clip(domain.lower, domain.upper)
        if (2 * steps <= domain.upper - domain.lower).all() and all(map(domain.allows, star)):
            return star
    return None


def _fitted_star(study: Study, z: Floats, count: int) -> Floats | None:
    """With its spacing suited to the noise that `count` replications leave."""
    domain, dim = study.domain, len(z)
    spacing, trials = (
        FIRST_SPACING * domain.scale,
        int(PILOT_SHARE * study.remaining / (2 * dim + 1)),
    )
    for _ in range(PILOT_ROUNDS * (trials >= FEWEST_PILOT_REPLICATIONS)):
        if (star := _star(domain, z, spacing)) is None:
            return None
        losses = study.sample(star, study.fresh(trials)).T
        up, down = np.split(losses[1:] - losses[0], 2)
        noise = np.sqrt((up.var(axis=1, ddof=1) + down.var(axis=1, ddof=1)) / 2)
        lift = (
            np.maximum(
                (up + down).mean(axis=1), standard_error(up + down, 1) * np.sqrt(1 - 1 / trials)
            )
            / 2
        )
        wanted = ERRORS_OF_RISE * noise / np.sqrt(count)
        ratio = np.sqrt(np.divide(wanted, lift, out=np.ones(dim), where=lift > 0))
        ratio = ratio.clip(1 / MOST_RESPACING, MOST_RESPACING)
        spacing = (spacing * ratio).clip(*np.outer(SPACINGS, domain.scale))
    return _star(domain, z, spacing)


def _grid(domain: Domain, star: Floats, per_side: int) -> list[Floats]:
    """The stars of a grid whose lines lie ever further apart, from `star` out to the bounds."""
    dim, middle, lines = len(star[0]), star[0], []
    for k, (ahead, behind) in enumerate(zip(*np.split(star[1:], 2), strict=True)):
        ends = (ahead[k], domain.upper[k]), (behind[k], domain.lower[k])
        ways = (np.geomspace(near - middle[k], far - middle[k], per_side) for near, far in ends)
        line = middle[k] + np.hstack([way[1:-1] for way in ways])
        lines.append(
            np.unique(np.r_[line.round() if domain.integer[k] else line, middle[k], np.ravel(ends)])
        )
        apart = np.diff(lines[-1], prepend=-np.inf) > SAME_LINE * domain.scale[k]
        lines[-1] = lines[-1][apart]
    moves = np.vstack([np.zeros(dim), np.eye(dim), -np.eye(dim)]).astype(int)
    stars = [
        np.column_stack([line[at] for line, at in zip(lines, (place + moves).T, strict=True)])
        for place in itertools.product(*(range(1, len(line) - 1) for line in lines))
    ]
    return [own for own in stars if all(map(domain.allows, own))] or [star]


def _floor(
    star: Floats, losses: Floats, at_answer: Floats, risk: float
) -> tuple[Floats, float, Floats, Floats]:
    """A row of `Floors`. For any one x it is a single sum, so its terms can share one risk."""
    distances = np.abs(star[1:] - star[0]).sum(axis=1)
    slopes = np.array([_most(row, risk) for row in losses[1:] - losses[0]]) / distances
    backward, forward = np.split(slopes, 2)
    return star[0], _most(at_answer - losses[0], risk), forward, backward


def _most(sample: Floats, risk: float) -> float:
    return Estimate(sample).interval(risk)[1]


def _contradiction(domain: Domain, stars: list[tuple[Floats, Floats]]) -> Suspect | None:
    """The middle of a star that most surely stands above the chord of two of its neighbours."""
    dim, found, worst = len(domain.lower), None, 0.0
    for (star, losses), k in itertools.product(stars, range(dim)):
        ends = [1 + k, 1 + dim + k]
        weights = np.abs(star[ends[::-1], k] - star[0, k]) / np.ptp(star[ends, k])
        gaps = losses[0] - weights @ losses[ends]
        least = -_most(-gaps, CONTRADICTION_RISK / dim / len(stars))
        if least > max(worst, MODEL_PRECISION * np.abs(losses.mean(axis=1)).max()):
            corners = np.array([domain.full(point) for point in star[ends]])
            found, worst = Suspect(corners, weights, domain.full(star[0])), least
    return found
