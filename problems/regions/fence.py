"""Flat faces that keep a region clear of the points where a model fails."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from problems.arrays import Floats
from problems.regions.anchors import ANCHORS, anchored_from
from problems.regions.linear_text import Row
from problems.regions.region import Faces, Region, faces_of, has_hidden_faces

SUM_WEIGHT, LEAST_MARGIN = 1e3, 1e-9
FEWER = 0.9
SLIGHT = 0.1
"""Of a normal's largest entry. A smaller one is dropped if the face can do without it."""


class Face(NamedTuple):
    """It allows normal @ u ≤ offset, in unit coordinates."""

    normal: Floats
    offset: float

    def moved_towards(self, inside: Floats, share: float) -> "Face":
        return Face(self.normal, self.offset - share * float(self.offset - self.normal @ inside))


def separating(good: Floats, bad: Floats) -> Face | None:
    """Midway between the two sets' convex hulls; None if those meet."""
    sums = np.zeros((2, len(good) + len(bad)))
    sums[0, : len(good)] = sums[1, len(good) :] = SUM_WEIGHT
    matrix = np.vstack([np.vstack([bad[0] - good, bad - bad[0]]).T, sums])
    target = np.r_[np.zeros(good.shape[1]), SUM_WEIGHT, SUM_WEIGHT]
    try:
        weights = optimize.nnls(matrix, target, maxiter=30 * matrix.shape[1])[0]
    except RuntimeError:
        return None
    normal = matrix[:-2] @ weights
    if not (size := np.abs(normal).max()):
        return None
    for own in (np.where(np.abs(normal) < SLIGHT * size, 0, normal) / size, normal / size):
        if (high := (bad @ own).min()) - (low := (good @ own).max()) > LEAST_MARGIN:
            return Face(own, float(low + high) / 2)
    return None


def faces_between(good: Floats, bad: Floats) -> tuple[list[Face], int]:
    """A few faces that cut off every bad point, and how many of the good ones they keep: all,
    unless some bad point lies among them, and then as many of the first as can be."""
    if len(bad) and (face := separating(good, bad)):
        return [face], len(good)
    kept, faces = len(good), []
    bad = bad[np.linalg.norm(bad - good.mean(axis=0), axis=1).argsort(kind="stable")]
    while len(bad):
        # The innermost one that is left, with as many of its neighbours as one face can take.
        order, count = np.linalg.norm(bad - bad[0], axis=1).argsort(kind="stable"), 1
        while not (face := separating(good[:kept], bad[:1])) and kept > 1:
            kept = min(kept - 1, int(FEWER * kept))
        while count < len(bad) and (wider := separating(good[:kept], bad[order[: 2 * count]])):
            face, count = wider, 2 * count
        faces += [face] if face else []
        bad = bad[1:][bad[1:] @ face.normal <= face.offset] if face else bad[1:]
    return faces, kept


def needed(faces: list[Face]) -> list[Face]:
    """Without those that the others make idle within the unit box."""
    for face in list(faces):
        if others := [own for own in faces if own is not face]:
            normals, offsets = map(np.array, zip(*others, strict=True))
            farthest = optimize.linprog(-face.normal, normals, offsets, bounds=(0, 1))
            faces = others if farthest.success and -farthest.fun <= face.offset else faces
    return faces


@dataclass(frozen=True, eq=False)
class Fence:
    """A region's test of feasibility, with the faces added: matrix @ x ≤ highs."""

    inner: Callable[[Floats], bool] | None
    matrix: Floats
    highs: Floats
    loses_good_points: bool = False
    """Whether runs also finished well outside it."""

    def __call__(self, point: Floats) -> bool:
        is_within = bool((self.matrix @ point <= self.highs).all())
        return is_within and (self.inner is None or self.inner(point))

    @property
    def faces(self) -> Faces:
        matrix, highs = faces_of(self.inner, self.matrix.shape[1])
        return np.vstack([matrix, self.matrix]), np.r_[highs, self.highs]

    @property
    def has_hidden_faces(self) -> bool:
        return has_hidden_faces(self.inner)

    def is_near(self, point: Floats, reach: Floats) -> bool:
        """Whether moving each variable by its `reach` could cross a face."""
        return bool((self.matrix @ point + np.abs(self.matrix) @ reach > self.highs).any())

    def rows(self, region: Region) -> list[Row]:
        """In the user's values, each with a largest coefficient of 1 or -1."""
        own, zero = region.coordinates, np.zeros(self.matrix.shape[1])
        matrix = own.slopes(self.matrix)
        highs, sizes = self.highs + matrix @ own.values(zero), np.abs(matrix).max(axis=1)
        return [
            (row / size, -np.inf, float(high / size))
            if row.max() > 0
            else (0.0 - row / size, float(-high / size), np.inf)
            for row, high, size in zip(matrix, highs, sizes, strict=True)
        ]


def behind(region: Region, faces: list[Face], *, loses_good_points: bool = False) -> Region:
    """It keeps the anchors that it had, so it is not yet fit to draw from."""
    if not faces:
        return region
    width = region.upper - region.lower
    origin = region.to_unit(region.lower)
    slopes = region.to_unit(region.lower + np.diag(width)) - origin
    slopes /= np.where(width > 0, width, 1)[:, None]
    normals = np.array([face.normal for face in faces])
    matrix = normals @ slopes.T
    highs = np.array([face.offset for face in faces]) - normals @ origin + matrix @ region.lower
    return replace(region, feasible=Fence(region.feasible, matrix, highs, loses_good_points))


def anchored(cut: Region, good: Floats) -> Region:
    """Fit to draw from. It allows some of the `good` points."""
    rng = np.random.default_rng(0)
    starts = np.vstack([good, cut.snap(rng.random((ANCHORS, cut.dim)))])
    return anchored_from(cut, starts[cut.contains(starts)], rng)


def shared_by(earlier: Region, later: Region, inside: Floats) -> Region:
    """The points of one box that two fences both allow."""
    first, second = earlier.feasible, later.feasible
    if not (isinstance(first, Fence) and isinstance(second, Fence)):
        return later
    matrix, highs = np.vstack([first.matrix, second.matrix]), np.r_[first.highs, second.highs]
    return anchored(replace(later, feasible=Fence(second.inner, matrix, highs)), inside[None])
