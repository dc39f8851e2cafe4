"""Lim's QP (3) in the data's own units: standardise, solve, choose subgradients, verify."""

import contextlib
import functools
from dataclasses import replace

import numpy as np
from threadpoolctl import ThreadpoolController

from problems.arrays import EPSILON, Floats
from problems.errors import ConvergenceError, InputError
from solvers_adapter.regression.generation import SLACK, Progress, solve
from solvers_adapter.regression.planes import Planes
from solvers_adapter.regression.program import Program
from solvers_adapter.regression.sample import Sample, SlopeRules
from solvers_adapter.regression.subgradients import nearest_subgradients

LARGEST_VIOLATION = 1e-6
"""Of the spread of y. A fit that breaks a constraint by more is refused."""
NEARLY_THE_SAME = (1e-6, 1e-4)
"""Of each column's range. If the fit fails, points this near are merged, the first figure first."""
FEWEST_POINTS_FOR_THREADS = 2000


@functools.cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def most_points(dim: int) -> int:
    """The size limit, in distinct points: beyond it a fit takes hours or many gigabytes."""
    return {1: 100_000, 2: 20_000}.get(dim, min(8_000, max(50_000 // dim, 200)))


def excess_over_limit(points: Floats) -> str | None:
    """Words for distinct points that are too many for the exact fit."""
    count, dim = points.shape
    if count <= (limit := most_points(max(1, int(np.ptp(points, axis=0).astype(bool).sum())))):
        return None
    return (
        f"{count:,} distinct points in {dim} dimension{'s' * (dim > 1)} are over the exact fit's "
        f"limit of {limit:,}"
    )


def fit_planes(sample: Sample, rules: SlopeRules, progress: Progress | None = None) -> Planes:
    """The convex function of least weighted squared error, or of least pinball loss.

    The penalty adds `rules.penalty` times the mean squared slope to the mean loss, with each
    column in its standard deviations.
    """
    if excess := excess_over_limit(sample.x):
        raise InputError(f"{excess}; use the smooth method")
    try:
        return _fit(sample, rules, progress)
    except ConvergenceError:
        # Between two points that nearly coincide, a slope is beyond double precision.
        for nearness in NEARLY_THE_SAME:
            if len((merged := sample.coarsened(nearness)).x) < len(sample.x):
                with contextlib.suppress(ConvergenceError):
                    return Planes.touching(_fit(merged, rules, progress), sample.x)
        raise


def _fit(sample: Sample, rules: SlopeRules, progress: Progress | None) -> Planes:
    (count, dim), pinball = sample.x.shape, sample.pinball
    observed, of_point = (pinball.y, pinball.point) if pinball else (sample.y, np.arange(count))
    if count == 1 or not np.ptp(observed):
        shift = pinball.best_shift(sample.y) if pinball else 0.0
        return Planes(sample.x, sample.y + shift, np.zeros((count, dim)))
    plain = not (rules.is_bounded or rules.penalty)
    x, to_slopes = _standardised(sample.x, whiten=plain)
    # Without rules on the slopes, taking out a plane changes nothing but the scale.
    level = sample.y.mean()
    trend = x.T @ (sample.y - level) / count if plain else np.zeros(dim)
    curved = sample.y - level - x @ trend
    scatter = observed - level - (x @ trend)[of_point]
    scale = max(scatter.std(), 1e-4 * observed.std())
    weights, ridge = sample.weights / sample.weights.mean(), np.full(len(trend), rules.penalty)
    if pinball is not None:
        pinball = replace(
            pinball, y=scatter / scale, weights=pinball.weights / sample.weights.mean()
        )
        ridge *= 2 * scale
    program = Program(
        x, curved / scale, weights, ridge, *_slope_bounds(rules, to_slopes * scale), pinball
    )

    # On small systems, threads cost more in hand-overs than they save.
    with _threads().limit(limits=1 if count < FEWEST_POINTS_FOR_THREADS else None):
        values, slopes = solve(program, progress)
    if not rules.penalty:
        slopes = _tamest_subgradients(program, values, slopes)
    slopes = np.clip((slopes * scale + trend) @ to_slopes.T, rules.lowest, rules.highest)
    planes = Planes(sample.x, level + x @ trend + values * scale, slopes)
    size = np.abs(planes.values).max() + (np.abs(slopes) @ np.abs(sample.x).max(axis=0)).max()
    if not planes.violation <= LARGEST_VIOLATION * np.ptp(observed) + 16 * EPSILON * size:
        raise ConvergenceError(
            f"the convex fit breaks a constraint by {planes.violation:.3g}; some points may be "
            "almost, but not exactly, collinear: round X, set a Lipschitz bound, or use the smooth "
            "method"
        )
    return planes


def _standardised(x: Floats, *, whiten: bool) -> tuple[Floats, Floats]:
    """Coordinates z = (x − mean) @ T of unit variance, and T, which turns slopes in z into slopes
    in x. Whitening also removes correlation, and directions in which x does not vary; it would
    distort rules that are stated column by column.
    """
    centred = x - x[0] - (x - x[0]).mean(axis=0)
    deviation = np.where(centred.any(axis=0), centred.std(axis=0), 1.0)
    to_slopes = np.diag(1 / deviation)
    if whiten:
        _, singular, axes = np.linalg.svd(centred / deviation / len(x) ** 0.5, full_matrices=False)
        rounding = 8 * EPSILON * (np.abs(x).max(axis=0) * centred.any(axis=0) / deviation).max()
        varies = singular > min(max(1e-10, rounding), 0.1) * singular[0]
        to_slopes = to_slopes @ axes[varies].T / singular[varies]
    return centred @ to_slopes, to_slopes


def _slope_bounds(rules: SlopeRules, to_slopes: Floats) -> tuple[Floats, Floats]:
    normals, offsets = np.vstack([to_slopes, -to_slopes]), np.r_[rules.highest, -rules.lowest]
    normals, offsets = normals[np.isfinite(offsets)], offsets[np.isfinite(offsets)]
    lengths = np.linalg.norm(normals, axis=1)
    return normals / lengths[:, None], np.minimum(offsets / lengths, 1e8)


def _tamest_subgradients(program: Program, values: Floats, feasible: Floats) -> Floats:
    """QP (3) leaves most slopes open, and at the hull's edge they may be as steep as you like.
    Take those nearest to the slope of the least-squares plane.

    In many dimensions these predict better than the true gradients, whose planes sink too fast.
    """
    trend = np.broadcast_to(np.linalg.lstsq(program.x, values, 1e-6)[0], program.x.shape)
    slopes, _, lacking = nearest_subgradients(program, values, trend, 2 * SLACK)
    return np.where(lacking[:, None] > 0, feasible, slopes)
