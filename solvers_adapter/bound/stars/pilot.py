"""A few runs round the answer choose the grid's axes and the plan. Nothing here is evidence."""

import contextlib
from dataclasses import replace

import numpy as np

from convexity_detector.thresholds import MODEL_PRECISION
from problems.arrays import Floats
from problems.regions.region import has_hidden_faces
from problems.statistics import standard_error
from problems.study import Study
from solvers_adapter.bound.planes.room import NoRoom, Room
from solvers_adapter.bound.planes.steps import Steps
from solvers_adapter.bound.stars.centre import Centre
from solvers_adapter.bound.stars.forecast import SHORTEST_ARM, Forecast, Plan
from solvers_adapter.bound.stars.grid import Grid, star

LOOKS, LOOK_SHARE, NOISE_SHARE, FEWEST_REPLICATIONS = 3, 0.04, 0.02, 2
"""Of the bound's runs: for each look at the curvature, and for the noise."""
FIRST_LENGTH, LONGEST, MOST_CHANGE = 0.1, 0.25, 4.0
"""Of an axis's span; and a factor from one look to the next."""
CLEAR_BEND = 8.0
"""In standard errors. A look should be wide enough for that."""
LEAST_CURVATURE, LEAST_EIGENVALUE = 1e-8, 0.02
"""Of the highest over whole spans; and where that along each axis is 1."""
PROBED = (1.2, 0.7)
"""Of the way out to a side: the ends of the chord that shows its slope."""
FLAT, PROBE_SHARE = 0.8, 0.03
"""Of the slope foretold: with less, the mean levels off there. And of the runs, to see that."""


def find_plan(
    study: Study, room: Room, tolerance: float, steps: Steps
) -> tuple[Forecast, Plan, Floats]:
    """And a place near the optimum."""
    runs, dim = study.remaining, room.dim
    grid = Grid(room, np.eye(dim))
    least: Floats = np.zeros(dim)
    curvature, lengths = np.diag(grid.spans**-2), FIRST_LENGTH * grid.spans
    arms = (SHORTEST_ARM * grid.spans).round().clip(1)
    levels, up, down = _rises(study, grid, np.diag(arms), curvature, NOISE_SHARE * runs)
    # A kink bends few replications, whereas noise that CRN leave bends them all.
    odd = np.abs(up + down - np.median(up + down, axis=0)) > MODEL_PRECISION * np.abs(up).max()
    unshared = float((up + down).var(axis=0, ddof=1).mean() / 6 * odd.mean())
    slopes = (up - down) / 2 / arms
    shared = np.atleast_2d(np.cov(slopes.T))
    step = float(steps.heights(levels)[0])
    has_boxes = not has_hidden_faces(study.region.feasible)
    is_paired = 1.5 * LOOK_SHARE * runs >= FEWEST_REPLICATIONS * 2 * dim**2
    for _ in range(LOOKS if LOOK_SHARE * runs >= FEWEST_REPLICATIONS * (2 * dim + 1) else 1):
        halves = (lengths.clip(None, LONGEST * grid.spans) / 2).round().clip(1)
        try:
            curvature, shared, error = _look(
                study,
                grid,
                halves,
                curvature,
                least,
                unshared,
                LOOK_SHARE * runs,
                is_paired=is_paired,
            )
        except NoRoom:
            halves, error = halves / MOST_CHANGE, 0.0
        rises = curvature.diagonal() * (2 * halves) ** 2
        with contextlib.suppress(NoRoom):
            turned, along = grid.reduced(curvature)
            turned.placed(np.zeros(dim), star(np.ones(dim)), along)
            change = np.linalg.solve(grid.basis, turned.basis)
            grid, curvature, shared = turned, along, change.T @ shared @ change
        # So few replications may miss every kink on an axis.
        least = curvature.diagonal() / MOST_CHANGE
        noise = shared.diagonal().clip(0), unshared
        forecast = Forecast(grid, curvature, *noise, not study.is_exact, has_boxes, tolerance, step)
        plan = forecast.best_plan(study.remaining)
        wanted = max(
            plan.slopes.max() ** 2 * bool(plan.sides) / 4, CLEAR_BEND * (error + tolerance), 0
        )
        wanted = np.clip(
            wanted or np.median(rises), rises.min() / MOST_CHANGE**2, rises.max() * MOST_CHANGE**2
        )
        lengths = np.maximum(np.sqrt(wanted / curvature.diagonal()), plan.shape.arms)
    middle = Centre(study, forecast, plan, np.zeros(dim), steps).scout()
    if plan.sides:
        with contextlib.suppress(NoRoom):
            forecast = _probed(study, forecast, plan, middle, PROBE_SHARE * runs)
    return forecast, forecast.best_plan(study.remaining), middle


def _probed(study: Study, forecast: Forecast, plan: Plan, middle: Floats, runs: float) -> Forecast:
    """With what runs out at the sides show of the slopes there."""
    grid, curvature, ways = forecast.grid, forecast.curvature, forecast.ways(plan.slopes)
    targets = middle + np.multiply.outer(PROBED, ways).reshape(-1, grid.room.dim)
    places = np.array([grid.placed(target, 0 * targets[:1], curvature) for target in targets])
    losses = study.sample(grid.points(places), _replications(study, runs / len(places)))
    apart = np.subtract(*np.split(places, 2))
    lengths = np.sqrt(((apart @ curvature) * apart).sum(axis=1))
    lengths[lengths == 0] = np.inf
    slopes = np.subtract(*np.split(losses, 2, axis=1)) / lengths
    foretold = (((np.add(*np.split(places, 2)) / 2 - middle) @ curvature) * apart).sum(axis=1)
    is_flat = slopes.mean(axis=0) + 2 * standard_error(slopes) < FLAT * foretold / lengths
    steepest = np.where(is_flat, slopes.mean(axis=0), np.inf).reshape(2, -1)
    # Noise that only tilts a replication cancels between opposite sides.
    variance = np.add(*np.split(slopes, 2, axis=1)).var(axis=0, ddof=1)
    variance -= 2 * forecast.unshared * (lengths**-2).reshape(2, -1).sum(axis=0)
    parts = slopes.var(axis=0).reshape(2, -1)
    parts = np.divide(parts, parts.sum(axis=0), where=parts > 0, out=0 * parts)
    return replace(forecast, steepest=steepest, scatter=np.sqrt(parts * variance.clip(0)))


def _replications(study: Study, count: float) -> range:
    return study.fresh(max(0 if study.is_exact else round(count), FEWEST_REPLICATIONS))


def _rises(study: Study, grid: Grid, ways: Floats, curvature: Floats, runs: float) -> list[Floats]:
    """The losses at a middle near the answer; and the rises forwards and backwards, by ways."""
    shape = np.vstack([0 * ways[0], ways, -ways])
    points = grid.points(grid.placed(0 * ways[0], shape, curvature) + shape)
    losses = study.sample(points, _replications(study, runs / len(shape)))
    return [losses[:, :1], *np.split(losses[:, 1:] - losses[:, :1], 2, axis=1)]


def _look(
    study: Study,
    grid: Grid,
    halves: Floats,
    before: Floats,
    least: Floats,
    unshared: float,
    runs: float,
    *,
    is_paired: bool,
) -> tuple[Floats, Floats, float]:
    """The curvature, the covariance of a replication's own slopes, and the error of a bend."""
    dim, lengths = len(halves), np.minimum(2 * halves, grid.spans // 3).clip(1)
    first, second = np.triu_indices(dim * is_paired, 1)
    one, other = np.diag(halves)[first], np.diag(halves)[second]
    ways = np.vstack([np.diag(lengths), one + other, one - other])
    _, up, down = _rises(study, grid, ways, before, runs)
    bends, error = (up + down).mean(axis=0), np.sqrt(6 * unshared / len(up))
    own = np.maximum(np.maximum(bends[:dim], error) / lengths**2, least)
    own = own.clip(LEAST_CURVATURE * ((own * grid.spans**2).max() or 1) / grid.spans**2)
    twists, sizes = np.subtract(*np.split(bends[dim:], 2)), np.sqrt(own)
    twists *= np.abs(twists) > 2 * error
    matrix, scaled = np.eye(dim), halves * sizes
    twists = (twists / (4 * scaled[first] * scaled[second])).clip(-1, 1)
    matrix[first, second] = matrix[second, first] = twists
    values, vectors = np.linalg.eigh(matrix)
    # A negative one shows how far the others may be out.
    matrix = (vectors * values.clip(max(LEAST_EIGENVALUE, -values[0]))) @ vectors.T
    slopes = (up - down)[:, :dim] / 2 / lengths
    shared = np.atleast_2d(np.cov(slopes.T)) - np.diag(unshared / 2 / lengths**2)
    return matrix * np.outer(sizes, sizes), shared, float(error)
