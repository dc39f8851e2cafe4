"""The region of a table is where its rows are: their convex hull."""

import contextlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, spatial

from problems.arrays import Flags, Floats
from problems.regions.region import Region
from solvers_adapter.regression.planes import Convex

ROUNDING = 1e-9
"""Of a variable's range. A point that is no further outside is on the edge."""
MOST_DIMENSIONS_FOR_FACES = 3
"""In more, a hull has too many faces to list, and each point is tested on its own."""
PRODUCTS_PER_BLOCK = 4_000_000
MOST_ROUNDS, POINTS_PER_ROUND = 200, 100


@dataclass(frozen=True, eq=False)
class Hull:
    """The weighted averages of some points. It may be flat, as when shares add up to a total."""

    points: Floats

    def __call__(self, point: Floats) -> bool:
        return bool(self.contains(point[None])[0])

    def __reduce__(self) -> tuple[type, tuple[Floats]]:
        return Hull, (self.points,)

    def contains(self, queries: Floats) -> Flags:
        units = self._to_unit(queries)
        places = units @ self._axes.T
        inside = np.asarray(np.abs(places @ self._axes - units).max(axis=1) <= self._slack)
        asked = np.flatnonzero(inside)
        if self._faces is None:
            inside[asked] = [self._is_an_average(place) for place in places[asked]]
            return inside
        faces = self._faces.equations
        for block in np.array_split(asked, 1 + len(asked) * len(faces) // PRODUCTS_PER_BLOCK):
            heights = places[block] @ faces[:, :-1].T + faces[:, -1]
            inside[block] = heights.max(axis=1) <= self._slack
        return inside

    def corners(self) -> Floats:
        """Points with the same hull: fewer, where they are cheap to find."""
        if len(self._axes) == 1:
            return self.points[[self._places.argmin(), self._places.argmax()]]
        return self.points if self._faces is None else self.points[np.sort(self._faces.vertices)]

    def lowest(self, function: Convex) -> Floats:
        """By simplicial decomposition: the best average of a few points, and then one more point,
        the lowest on the tangent there. Every step is an average, so none can leave the hull."""
        values = function(self.points)
        size = float(np.median(values) - values.min() or np.ptp(values) or 1.0)
        used = np.array([values.argmin()])
        weights: Floats = np.ones(1)
        for _ in range(MOST_ROUNDS):
            best = weights @ self.points[used]
            rises = (self.points - best) @ function.subgradient(best[None])[0]
            if rises.min() >= -ROUNDING * size or rises.argmin() in used:
                break
            used = np.r_[used, rises.argmin()]
            weights = _best_weights(function, self.points[used], np.r_[weights, 0], size)
            used, weights = used[weights > 0], weights[weights > 0]
        return (weights @ self.points[used]).clip(self.points.min(axis=0), self.points.max(axis=0))

    def _to_unit(self, points: Floats) -> Floats:
        return (points - self._middle) / self._width

    def _is_an_average(self, place: Floats) -> bool:
        """Of a few points, which those join that lie furthest towards what is still missing."""
        target, used = np.r_[place, 1], np.empty(0, int)
        missing = target
        for _ in range(MOST_ROUNDS):
            gains = self._lifted @ missing
            if gains.max() < missing @ missing / 2:  # A plane parts it from all the points.
                return False
            count = min(POINTS_PER_ROUND, len(gains))
            used = np.union1d(used, np.argpartition(-gains, count - 1)[:count])
            weights, distance = optimize.nnls(self._lifted[used].T, target, maxiter=100 * len(used))
            if distance <= self._slack:
                return True
            used, missing = used[weights > 0], target - weights @ self._lifted[used]
        return False

    @cached_property
    def _lifted(self) -> Floats:
        """With a 1 after each point, so that the weights of an average must add up to 1."""
        return np.c_[self._places, np.ones(len(self.points))]

    @cached_property
    def _middle(self) -> Floats:
        return self.points[0] + (self.points - self.points[0]).mean(axis=0)

    @cached_property
    def _width(self) -> Floats:
        width = np.ptp(self.points, axis=0)
        return np.where(width > 0, width, np.maximum(np.abs(self.points[0]), 1))

    @cached_property
    def _slack(self) -> float:
        """Values far from zero have fewer digits left for their range."""
        return ROUNDING + 8 * float((np.spacing(np.abs(self._middle)) / self._width).max())

    @cached_property
    def _axes(self) -> Floats:
        """The directions in which the points spread."""
        units = self._to_unit(self.points)
        axes = np.linalg.svd(units, full_matrices=False)[2]
        return axes[np.abs(units @ axes.T).max(axis=0) > self._slack / len(axes)]

    @cached_property
    def _places(self) -> Floats:
        return self._to_unit(self.points) @ self._axes.T

    @cached_property
    def _faces(self) -> spatial.ConvexHull | None:
        if 1 < len(self._axes) <= MOST_DIMENSIONS_FOR_FACES:
            with contextlib.suppress(spatial.QhullError):  # Too thin for it.
                return spatial.ConvexHull(self._places)
        return None


def box_round(points: Floats) -> Region:
    return Region(points.min(axis=0), points.max(axis=0), np.zeros(points.shape[1], bool), "table")


def region_of_rows(points: Floats) -> Region:
    """A plain box, if the points include all its corners."""
    box = box_round(points)
    at_corners = points[((points == box.lower) | (points == box.upper)).all(axis=1)]
    if len(np.unique(at_corners, axis=0)) == 2**box.dim:
        return box
    return within_hull(box, Hull(points).corners())


def within_hull(box: Region, corners: Floats) -> Region:
    return replace(box, feasible=Hull(corners), anchors=corners)


def hull_of(region: Region) -> Hull | None:
    return region.feasible if isinstance(region.feasible, Hull) else None


def _best_weights(function: Convex, points: Floats, start: Floats, size: float) -> Floats:
    origin = start @ points
    level, moves = function(origin[None])[0], points - origin
    found = optimize.minimize(
        lambda weights: (function((origin + weights @ moves)[None])[0] - level) / size,
        start,
        jac=lambda weights: (
            moves @ function.subgradient((origin + weights @ moves)[None])[0] / size
        ),
        method="SLSQP",
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(np.ones(len(points)), 1, 1),
        options={"maxiter": 200, "ftol": 1e-14},
    )
    weights = np.where(found.x > 1e-12, found.x, 0)
    return weights / weights.sum() if found.fun < 0 else start
