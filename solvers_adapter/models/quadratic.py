"""A convex quadratic fitted to all recent blocks of runs, each with a level of its own."""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from problems.arrays import Floats
from problems.study import Runs
from solvers_adapter.models.base import Model
from solvers_adapter.models.ellipsoid import MOST_VARIABLES_TURNED, Ellipsoid
from solvers_adapter.models.scatter import Scatter
from solvers_adapter.models.subproblem import lowest_step

ERRATIC = 10
"""A change in variance between two blocks by more than this factor is put down to chance."""
MOST_POINTS = 400
"""For speed. Older ones are mostly too far away to count."""
MOST_VARIABLES_WITH_ALL_CUBICS = 5
"""In more, the mixed ones would outnumber the points near the centre."""
NEAREST = 0.5
"""In radii. Nearer points are trusted no more than this, or the centre would outweigh the rest."""
FEW_VARIABLES = 4
"""With more, each mixed or cubic term is likely to be smaller, by the root of their number."""
MISFIT = 0.1
"""The fit is taken to miss by this share of the typical rise at one radius, times the cube of the
distance. So an old point counts for as long as the noise is larger than that."""
OPEN, CROSS, CUBIC = 10.0, 0.6, 0.4
"""Prior standard deviations, in typical rises: of slopes and squares, which the data must decide;
of mixed terms; and of cubic ones."""


@dataclass(frozen=True)
class Terms:
    """slope · s + ½ sᵀ curvature s, for a step s in radii."""

    slope: Floats
    curvature: Floats
    """Positive semidefinite."""
    fitted_curvature: Floats
    """As it came out of the regression, in the ellipsoid's coordinates."""
    replications: float
    """About how many lie behind it."""
    noise: float
    """`Scatter.noise` at the region's present size."""

    def __call__(self, steps: Floats) -> Floats:
        return steps @ self.slope + ((steps @ self.curvature) * steps).sum(axis=-1) / 2


class Quadratic(Model):
    """Round the centre of the box that `shape` lies in, as it stood at the last fit."""

    terms: Terms

    def __init__(self, shape: Ellipsoid, output: int = 0) -> None:
        self.shape, self.output, self.box = shape, output, replace(shape.box)
        self._hessian: Floats = np.zeros((shape.dim, shape.dim))

    def fit(self, runs: Runs) -> Self:
        self.box = box = replace(self.shape.box)
        recent, units = list[Scatter](), np.outer(box.radii, box.radii)
        for block in runs.latest_first():
            recent.insert(0, Scatter.of(block, box.study.domain, self.output))
            if sum(len(own.points) for own in recent) >= MOST_POINTS:
                break
        self.terms = _fitted(recent, self.shape, self._hessian * units)
        self._hessian = self.terms.curvature / units
        return self

    def __call__(self, points: Floats) -> Floats:
        return self.terms(self.box.steps(points))

    def subgradient(self, points: Floats) -> Floats:
        slopes = self.terms.slope + self.box.steps(points) @ self.terms.curvature
        return self.box.gradients(slopes)

    def minimise_nearby(self, reach: float) -> Floats:
        """Within so many radii of the centre."""
        terms = np.zeros(1), self.terms.slope[None], self.terms.curvature
        return self.box.best(lambda *region: lowest_step(*terms, *region)[0], reach)


def _fitted(recent: list[Scatter], shape: Ellipsoid, earlier: Floats) -> Terms:
    """Weighted ridge regression, drawn towards the `earlier` curvature where data are few.

    Cubic terms are fitted and then dropped. Without them a lopsided objective biases the slope,
    and no number of replications would average that away.
    """
    dim, latest = shape.dim, recent[-1]
    typical = float(np.abs(latest.mean_rises).mean())
    if not typical:
        return Terms(np.zeros(dim), np.zeros((dim, dim)), np.zeros((dim, dim)), 1.0, 0.0)
    pairs = products(dim, 2, dim <= MOST_VARIABLES_TURNED)
    triples = products(dim, 3, dim <= MOST_VARIABLES_WITH_ALL_CUBICS)
    squares, to_z = pairs[:, 0] == pairs[:, 1], np.linalg.inv(shape.axes)
    rows, replications = list[Floats](), 0.0
    places = [shape.box.steps(block.points) @ to_z for block in recent]
    noises = _noises(recent, places)
    for block, z, variance in zip(recent, places, noises, strict=True):
        rises, noise = block.mean_rises / typical, variance / block.replications / typical**2
        remoteness = np.maximum(np.linalg.norm(z, axis=1), NEAREST) ** 3
        if block is not latest:  # A point where the model blew up says little of anywhere else.
            usual = np.median(block.losses - block.losses[0], axis=1) / typical
            remoteness = np.maximum(remoteness, usual - usual.min())
        weights = 1 / (noise + (MISFIT * remoteness) ** 2)
        second = z[:, pairs].prod(axis=2) / (1 + squares)
        table = np.column_stack([z, second, z[:, triples].prod(axis=2), rises])
        rows.extend(np.sqrt(weights)[:, None] * (table - weights @ table / weights.sum()))
        replications += float(np.median(weights)) * noise * block.replications
    known = (shape.axes @ earlier @ shape.axes)[*pairs.T] / typical
    prior = np.r_[np.zeros(dim), known, np.zeros(len(triples))]
    sparse = min(1.0, np.sqrt(FEW_VARIABLES) / np.sqrt(dim))
    second_doubt, third_doubt = np.where(squares, OPEN, CROSS * sparse), CUBIC * sparse
    doubt = np.r_[np.full(dim, OPEN), second_doubt, np.full(len(triples), third_doubt)]
    coefficients = typical * _ridge(np.array(rows), prior, doubt)
    fitted = np.zeros((dim, dim))
    fitted[*pairs.T] = fitted[*pairs.T[::-1]] = coefficients[dim : dim + len(pairs)]
    replications = max(replications, latest.replications)
    # Curvature below its own standard error would send the step after noise, to a corner.
    values, vectors = np.linalg.eigh(fitted)
    convex = (vectors * np.maximum(values, np.sqrt(noises[-1] / replications))) @ vectors.T
    return Terms(
        to_z @ coefficients[:dim], to_z @ convex @ to_z, fitted, replications, float(noises[-1])
    )


def _noises(blocks: list[Scatter], places: list[Floats]) -> Floats:
    """Each block's own, if they change smoothly. If they jump about, that is chance, and heeding
    it would discount just the blocks in which a rare cost fell; so they are pooled."""
    own = np.array([block.noise for block in blocks])
    if (own[1:] <= ERRATIC * own[:-1]).all() and (own[:-1] <= ERRATIC * own[1:]).all():
        return np.maximum(own, own[-1])
    sizes = np.array([max(1.0, np.median((z**2).sum(axis=1))) for z in places])
    return sizes * np.average(own / sizes, weights=[block.replications for block in blocks])


def products(dim: int, degree: int, mixed: bool) -> np.ndarray:
    if mixed:
        return np.array(list(itertools.combinations_with_replacement(range(dim), degree)))
    return np.arange(dim)[:, None].repeat(degree, axis=1)


def _ridge(rows: Floats, prior: Floats, doubt: Floats) -> Floats:
    """The posterior mean, for rows of features and then a target, each with unit variance."""
    design, residuals = rows[:, :-1] * doubt, rows[:, -1] - rows[:, :-1] @ prior
    if len(design) < len(prior):
        dual = np.linalg.solve(design @ design.T + np.eye(len(design)), residuals)
        return prior + doubt * (design.T @ dual)
    normal = design.T @ design + np.eye(len(prior))
    return prior + doubt * np.linalg.solve(normal, design.T @ residuals)
