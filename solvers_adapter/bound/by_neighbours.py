"""The bound where only the mean is convex, from values alone.

Beyond a point, a convex function falls no faster than it did from that point's neighbour on the
other side. So each point with neighbours on all its axes gives a floor for the whole region
(compare Eckman, Plumlee and Nelson, 2022). In few variables these points form a grid; in more
there is only one, and the bound is loose.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from convexity_detector.design.suspect import Suspect
from convexity_detector.thresholds import MODEL_PRECISION
from problems.arrays import Floats
from problems.errors import ConvergenceError
from problems.regions.domain import Domain
from problems.statistics import Estimate, standard_error
from problems.study import Study
from solvers_adapter.bound.result import Bound

NODES_PER_SIDE = {1: 6, 2: 4, 3: 2}
FEWEST_REPLICATIONS, WANTED_REPLICATIONS = 8, 25
PILOT_ROUNDS, PILOT_SHARE = 3, 0.04
FIRST_SPACING, SPACINGS = 0.1, (1e-3, 0.3)
"""Of the region's width."""
ERRORS_OF_RISE = 3.0
"""The nearest neighbours should lie about this many standard errors above the answer."""
CONTRADICTION_RISK = 0.002
FACE_ROUNDS = 15


@dataclass(frozen=True, eq=False)
class _Floor:
    """f(answer) − f(x) ≤ above + Σ_k (forward_k × how far x_k is past the node, or backward_k ×
    how far before it)."""

    node: Floats
    above: float
    forward: Floats
    backward: Floats


def bound_by_neighbours(study: Study, z: Floats, risk: float) -> Bound | None:
    """None if the runs are too few, or the constraints leave no room for neighbours."""
    domain, dim = study.domain, len(z)
    if study.remaining < 1.5 * FEWEST_REPLICATIONS * (2 * dim + 2):
        return None
    per_side = NODES_PER_SIDE.get(dim, 1)
    while per_side > 1 and (2 * per_side + 1) ** dim * WANTED_REPLICATIONS > study.remaining:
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
    floors = [_floor(*pair, values[0], risk / len(stars)) for pair in pairs]
    history = [(study.spent, max(0.0, _highest_gain(domain, floors)))]
    return Bound("neighbours", history, values[0], _contradiction(domain, pairs))


def _star(domain: Domain, z: Floats, spacing: Floats) -> Floats | None:
    """Its middle, the points above that on each axis, and those below. It is as near z as fits."""
    for shrink, inward in itertools.product(
        (1, 0.3, 0.1), (0, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1)
    ):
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
    for _ in range(PILOT_ROUNDS * (trials >= 3)):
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
        ratio = np.sqrt(np.divide(wanted, lift, out=np.ones(dim), where=lift > 0)).clip(1 / 3, 3)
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
        apart = np.diff(lines[-1], prepend=-np.inf) > 1e-9 * domain.scale[k]
        lines[-1] = lines[-1][apart]
    moves = np.vstack([np.zeros(dim), np.eye(dim), -np.eye(dim)]).astype(int)
    stars = [
        np.column_stack([line[at] for line, at in zip(lines, (place + moves).T, strict=True)])
        for place in itertools.product(*(range(1, len(line) - 1) for line in lines))
    ]
    return [own for own in stars if all(map(domain.allows, own))] or [star]


def _floor(star: Floats, losses: Floats, at_answer: Floats, risk: float) -> _Floor:
    """For any one x the floor is a single sum of these terms, so they can share one risk."""
    distances = np.abs(star[1:] - star[0]).sum(axis=1)
    slopes = np.array([_most(row, risk) for row in losses[1:] - losses[0]]) / distances
    backward, forward = np.split(slopes, 2)
    return _Floor(star[0], _most(at_answer - losses[0], risk), forward, backward)


def _most(sample: Floats, risk: float) -> float:
    return Estimate(sample).interval(risk)[1]


def _highest_gain(domain: Domain, floors: list[_Floor]) -> float:
    """The largest, over the region, of the least that any floor allows: a small integer program.

    Its unknowns are x, the gain, and for each line of the grid how far x is past it, how far
    before it, and which of the two.
    """
    dim, width = len(domain.lower), domain.upper - domain.lower
    lines = sorted({(k, at) for floor in floors for k, at in enumerate(floor.node)})
    count, size = len(lines), max(np.abs(f.forward * width).max() for f in floors) or 1.0
    axes, places = np.eye(dim)[[k for k, _ in lines]], np.array([at for _, at in lines])
    eye, none, span = np.eye(count), np.zeros((count, count)), axes @ width
    links = np.block([[axes / span[:, None], 0 * eye[:, :1], -eye, eye, none]])
    sides = np.block(
        [[0 * axes, 0 * eye[:, :1], eye, none, -eye], [0 * axes, 0 * eye[:, :1], none, eye, eye]]
    )
    rows = np.zeros((len(floors), dim + 1 + 3 * count))
    for row, floor in zip(rows, floors, strict=True):
        own = dim + 1 + np.array([lines.index(pair) for pair in enumerate(floor.node)])
        row[dim], row[own], row[own + count] = (
            1,
            *(-s * width / size for s in (floor.forward, floor.backward)),
        )
    constraints = [
        optimize.LinearConstraint(links, places / span, places / span),
        optimize.LinearConstraint(sides, ub=np.repeat([0, 1], count)),
        optimize.LinearConstraint(rows, ub=[floor.above / size for floor in floors]),
    ]
    ends = (
        np.r_[domain.lower, -np.inf, np.zeros(3 * count)],
        np.r_[domain.upper, np.inf, np.ones(3 * count)],
    )
    for _ in range(FACE_ROUNDS):  # A face that is missing only makes the bound higher.
        faces = np.pad(domain.normals, [(0, 0), (0, 1 + 3 * count)])
        found = optimize.milp(
            -1.0 * (np.arange(len(rows[0])) == dim),
            integrality=np.r_[domain.integer, np.zeros(1 + 2 * count), np.ones(count)],
            bounds=optimize.Bounds(*ends),
            constraints=[*constraints, optimize.LinearConstraint(faces, ub=domain.offsets + 1e-6)],
            options={"node_limit": 5000},
        )
        if found.x is None:
            raise ConvergenceError("the integer program of the bound was not solved")
        if not domain.learns_from(found.x[:dim], 1e-3):
            break
    return float(-found.mip_dual_bound * size)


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
