"""The feasible set as an optimiser needs it: a box, and flat faces learnt from a yes-or-no test.

Learning them simulates nothing. Coordinates z are the free variables, in their own units, and
whole-number variables may take fractions.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from problems.arrays import Flags, Floats
from problems.errors import ModelError
from problems.regions.equalities import CANCELLED, Plane
from problems.regions.logarithms import Logged
from problems.regions.region import Faces, Region, faces_of

BISECTIONS = 42
NUDGE = 1e-4
"""Of a variable's scale: the step of the finite differences that give a face's normal."""
TRIES, MOST_FACES = 3, 200
LEAST_RETREAT = 1e-7
"""Of the way to the inside. An optimiser may miss a face by this much."""


class Domain:
    def __init__(
        self,
        box: tuple[Floats, Floats],
        integer: Flags,
        feasible: Callable[[Floats], bool] | None,
        plane: Plane | None,
        inside: Floats,
        scale: Floats,
        *,
        is_cut: bool,
        logs: Iterable[Logged] = (),
    ) -> None:
        """`inside` is well within the constraints, and `scale` is each variable's typical range.
        `is_cut` says whether they rule out more than some of the box's edge."""
        self.is_cut = is_cut
        self._box, self._integer, self._feasible, self._plane = box, integer, feasible, plane
        dependent = np.empty(0) if plane is None else plane.dependent
        self.free = free = np.setdiff1d(np.flatnonzero(box[1] > box[0]), dependent).astype(np.int64)
        self.lower, self.upper, self.integer = box[0][free], box[1][free], integer[free]
        self.inside, self.scale = inside[free], scale[free]
        self.whole_logs = [
            replace(own, place=free.tolist().index(own.place))
            for own in logs
            if own.step and own.place in free
        ]
        """By their places in z. An optimiser moves them freely, and the model gets them rounded."""
        self.normals, self.offsets = np.empty((0, len(free))), np.empty(0)
        """The faces so far: normals @ z ≤ offsets. Each is 1 away from `inside`."""

    @classmethod
    def of(cls, region: Region) -> "Domain":
        is_cut = region.anchors is not None
        inside = region.centre if region.anchors is None else region.anchors.mean(axis=0)
        box, feasible = (region.lower, region.upper), region.feasible
        return cls(
            box,
            region.integer,
            feasible,
            region.plane,
            inside,
            box[1] - box[0],
            is_cut=is_cut,
            logs=region.coordinates.logs,
        )

    @property
    def embedding(self) -> Floats:
        """How each variable (a row) moves with z. A gradient in x, times this, is one in z."""
        matrix = np.eye(len(self._integer))
        if self._plane is not None:
            matrix[self._plane.dependent] = self._plane.slopes
        return matrix[:, self.free]

    @cached_property
    def declared(self) -> Faces:
        """In z: the linear constraints, and the bounds of variables that an equality determines.

        Unlike a face that was learnt, these surely cut off no feasible point.
        """
        matrix, limits = faces_of(self._feasible, len(self._integer))
        origin = np.where(np.isin(np.arange(len(self._integer)), self.free), 0, self._box[0])
        if (plane := self._plane) is not None:
            own, (lower, upper) = plane.dependent, self._box
            axes = np.eye(len(origin))[own]
            matrix, limits = (
                np.vstack([matrix, axes, -axes]),
                np.r_[limits, upper[own], -lower[own]],
            )
            origin[own] = 0
            origin[own] = plane.slopes @ origin + plane.offsets
        normals = matrix @ self.embedding
        normals[np.abs(normals) <= CANCELLED * (np.abs(matrix) @ np.abs(self.embedding))] = 0
        cuts = normals.any(axis=1) & np.isfinite(limits)
        return normals[cuts], (limits - matrix @ origin)[cuts]

    def full(self, z: Floats) -> Floats:
        """All the variables."""
        x = self._box[0].copy()
        x[self.free] = z
        if (plane := self._plane) is not None:
            x[plane.dependent] = 0
            x[plane.dependent] = plane.solved(x, *self._box, self._integer)
        return x + 0.0

    def reduced(self, x: Floats) -> Floats:
        """The reverse of `full`, for a point or for rows of them."""
        return x[..., self.free].clip(self.lower, self.upper)

    def allows(self, z: Floats) -> bool:
        """Exactly: with whole numbers where they are needed."""
        x = self.full(z)
        return not (x[self._integer] % 1).any() and self._holds(x)

    def allows_relaxed(self, z: Floats) -> bool:
        x = self.full(z)
        try:
            return self._holds(x)
        except ModelError:  # A test may count or index with its whole numbers.
            if not (x[self._integer] % 1).any():
                raise
            return self._holds(np.where(self._integer, x.round(), x))

    def feasible_choice(
        self, solver: Callable[[], Floats], rounds: int = 60, near: float = 0.0
    ) -> Floats:
        """`solver`'s point, once the faces keep it feasible, or within `near` times the scale."""
        for _ in range(rounds):
            z = solver().clip(self.lower, self.upper)
            if not self.learns_from(z, near):
                break
        return self.drawn_in(z)

    def learns_from(self, z: Floats, near: float) -> bool:
        """Whether `z` was further than `near` outside, and a new face now cuts it off."""
        if not self.is_cut:
            return False
        z = z.clip(self.lower, self.upper)
        retreat = np.abs((self.drawn_in(z) - z) / self.scale).max(initial=0)
        return bool(retreat > max(near, 10 * LEAST_RETREAT)) and self._learn(z)

    def drawn_in(self, z: Floats) -> Floats:
        """`z`, or the last feasible point on the way to it from `inside`."""
        for candidate in (z, z + LEAST_RETREAT * (self.inside - z)):
            if self.allows_relaxed(candidate):
                return candidate
        return self.inside + (1 - LEAST_RETREAT) * self._reach(z, 0.0, 1.0) * (z - self.inside)

    def _learn(self, outside: Floats) -> bool:
        """Adds a face that cuts this point off. False if none was found.

        The face is a tangent plane of the set's gauge function, by finite differences.
        """
        rng, dim = np.random.default_rng(len(self.offsets)), len(outside)
        for attempt in range(TRIES):
            # Later tries aim a little aside, since a ray can strike an edge between two faces.
            aim = outside + 0.02 * attempt * rng.random(dim) * (self.inside - outside)
            edge = self.inside + self._reach(aim, 0.0, 1.0) * (aim - self.inside)
            steps = NUDGE * self.scale * np.vstack([np.eye(dim), -rng.random(dim)])
            reaches = np.array([self._reach(edge + step, 0.5, 2.0) for step in steps])
            normal = (1 / reaches[:-1] - 1) / (NUDGE * self.scale)
            expected, seen = normal @ steps[-1], 1 / reaches[-1] - 1
            is_flat = abs(expected - seen) < 0.02 * np.abs(normal * steps[-1]).sum()
            if is_flat and normal @ (outside - edge) > 0:
                self.normals = np.vstack([self.normals, normal])[-MOST_FACES:]
                self.offsets = np.r_[self.offsets, normal @ edge][-MOST_FACES:]
                return True
        return False

    def _reach(self, z: Floats, low: float, high: float) -> float:
        """How many times the way from `inside` to `z` can be gone."""
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_in = self.allows_relaxed(self.inside + middle * (z - self.inside))
            low, high = (middle, high) if is_in else (low, middle)
        return low

    def _holds(self, x: Floats) -> bool:
        in_box = bool(((self._box[0] <= x) & (x <= self._box[1])).all())
        return in_box and (self._feasible is None or self._feasible(x))
