"""The set of points that may be simulated, and how to move about in it.

Geometry is done in unit coordinates: the free variables, each scaled to [0, 1]. Points come
back on a lattice (whole numbers, or short decimals), so those of one line are exactly collinear.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from problems.arrays import Flags, Floats, Ints
from problems.regions.choice import Choice
from problems.regions.coordinates import Coordinates
from problems.regions.equalities import Plane
from problems.regions.logarithms import Logarithms

LATTICE_DIGITS = 4  # A continuous variable's range holds 10,000 to 100,000 lattice steps.
BISECTIONS = 10

Faces = tuple[Floats, Floats]
"""A matrix and limits: matrix @ x ≤ limits."""


def faces_of(feasible: Callable[[Floats], bool] | None, count: int) -> Faces:
    """Those that a test of `count` variables declares. A bare function declares none."""
    return getattr(feasible, "faces", (np.empty((0, count)), np.empty(0)))


def has_hidden_faces(feasible: Callable[[Floats], bool] | None) -> bool:
    """Whether a test may rule out more than its `faces` do."""
    return getattr(feasible, "has_hidden_faces", feasible is not None)


@dataclass(frozen=True, eq=False)
class Region:
    """A box, perhaps cut down by whole-number variables, equalities and other constraints."""

    lower: Floats
    upper: Floats
    integer: Flags
    source: str = "given"
    """Where the box came from: "given", "problem" (its own bounds), "inferred" or "local"."""
    feasible: Callable[[Floats], bool] | None = None
    plane: Plane | None = None
    anchors: Floats | None = None
    """Feasible points spread over the region, when it is much smaller than its box."""
    coordinates: Coordinates = Coordinates()  # noqa: RUF009
    """How its points become the user's values."""

    @cached_property
    def in_values(self) -> "Region":
        """The same points, as the user and SimOpt see them."""
        if (own := self.coordinates).are_values:
            return self
        anchors = None if self.anchors is None else own.values(self.anchors)
        whole = self.whole & ~self._choices_that(lambda choice: not choice.is_whole)
        about = whole, self.source, self.feasible, self.plane, anchors
        return _InValues(own.values(self.lower), own.values(self.upper), *about, inner=self)

    @property
    def in_coordinates(self) -> "Region":
        """The reverse of `in_values`."""
        return self

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    @property
    def logs(self) -> Logarithms:
        return self.in_coordinates.coordinates.logs

    @property
    def whole(self) -> Flags:
        """`integer`, and the whole variables in logarithms, whose coordinates are not whole."""
        return self.integer | np.isin(np.arange(len(self.lower)), self.logs.whole.places)

    @property
    def is_chosen(self) -> bool:
        """Whether the user set these bounds, so that a solver must keep to them."""
        return self.source in ("given", "local")

    @property
    def unordered(self) -> Flags:
        """The named choices. The order of their coordinates means nothing."""
        return self._choices_that(lambda choice: choice.is_named)

    @property
    def is_choice(self) -> Flags:
        """The choices across which convexity is not judged: all but those that are just a range."""
        return self._choices_that(lambda choice: choice.step is None)

    @cached_property
    def free(self) -> Ints:
        """The variables that are neither fixed nor determined by the others."""
        dependent = np.empty(0) if self.plane is None else self.plane.dependent
        return np.setdiff1d(np.flatnonzero(self.upper > self.lower), dependent).astype(np.int64)

    @property
    def dim(self) -> int:
        return len(self.free)

    @cached_property
    def centre(self) -> Floats:
        """A feasible point near the middle."""
        if self.anchors is None:
            return self.snap(np.full((1, self.dim), 0.5))[0]
        units = self.to_unit(self.anchors)
        middle = units.mean(axis=0, keepdims=True)
        return self.pull(self.anchors[[np.argmin(((units - middle) ** 2).sum(axis=1))]], middle)[0]

    @cached_property
    def steps(self) -> Floats:
        """The number of lattice steps across each free variable."""
        return self._index_range[1] - self._index_range[0]

    def to_unit(self, points: Floats) -> Floats:
        return (points[..., self.free] * self._per_step - self._index_range[0]) / self.steps

    def snap(self, units: Floats) -> Floats:
        """The nearest lattice points in the box, which need not be feasible."""
        return self._from_indices(np.round(np.clip(units, 0, 1) * self.steps))

    def contains(self, points: Floats) -> Flags:
        inside = np.asarray(((points >= self.lower) & (points <= self.upper)).all(axis=1))
        inside &= (points[:, self.integer] % 1 == 0).all(axis=1)
        if self.coordinates.logs:
            inside &= self.coordinates.logs.are_settled(points)
        if self.feasible is not None:
            inside[inside] = [self.feasible(point) for point in points[inside]]
        return inside

    def pull(self, origins: Floats, targets: Floats) -> Floats:
        """From each feasible origin, the farthest feasible point towards its target (unit)."""
        origins = np.broadcast_to(origins, (len(targets), len(self.lower)))
        points = self.snap(targets)
        short = np.flatnonzero(~self.contains(points))
        if len(short):
            start = self.to_unit(origins[short])
            way = np.clip(targets[short], 0, 1) - start
            points[short], reached = origins[short], np.zeros((len(short), 1))
            for halving in range(1, BISECTIONS + 1):
                trials = self.snap(start + (reached + 0.5**halving) * way)
                inside = self.contains(trials)
                points[short[inside]] = trials[inside]
                reached[inside] += 0.5**halving
        return points

    def nearest(self, point: Floats) -> Floats:
        """`point` if it is feasible, or else a feasible one as far towards it as can be found."""
        if self.contains(point[None])[0]:
            return point
        return self.pull(self.centre, self.to_unit(point[None]))[0]

    def reach(self, origins: Floats, directions: Floats) -> Floats:
        """Where rays from feasible origins, in unit directions, leave the region."""
        start = self.to_unit(origins)
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(directions == 0, np.inf, ((directions > 0) - start) / directions)
        length = np.nan_to_num(room.min(axis=1, keepdims=True), posinf=0.0)
        return self.pull(origins, start + length * directions)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Feasible points: uniform in a box, and roughly so in other regions."""
        return self.admit(rng.random((count, self.dim)), rng)

    def admit(self, units: Floats, rng: np.random.Generator) -> Floats:
        """The points at `units`, each infeasible one replaced by a random feasible one."""
        points = self.snap(units)
        outside = ~self.contains(points)
        if outside.any():
            anchors = self.centre[None] if self.anchors is None else self.anchors
            starts = anchors[rng.integers(len(anchors), size=outside.sum())]
            points[outside] = self.wander(starts, 3, rng)
        return points

    def wander(self, points: Floats, steps: int, rng: np.random.Generator) -> Floats:
        """Hit-and-run along axes and pairs of axes, shrinking the bracket after each miss."""
        points, rows = points.copy(), np.arange(len(points))
        for _ in range(steps):
            start = self.to_unit(points)
            way = np.zeros_like(start)
            way[rows, rng.integers(self.dim, size=len(rows))] = -rng.integers(2, size=len(rows))
            way[rows, rng.integers(self.dim, size=len(rows))] = 1
            low, high, waiting = -np.ones(len(rows)), np.ones(len(rows)), rows
            for _ in range(BISECTIONS):
                length = rng.uniform(low[waiting], high[waiting])
                units = start[waiting] + length[:, None] * way[waiting]
                trials = self.snap(units)
                inside = ((units >= 0) & (units <= 1)).all(axis=1)
                inside[inside] = self.contains(trials[inside])
                points[waiting[inside]] = trials[inside]
                low[waiting], high[waiting] = (
                    np.where(length < 0, length, low[waiting]),
                    np.where(length < 0, high[waiting], length),
                )
                waiting = waiting[~inside]
        return points

    def line(self, start: Floats, end: Floats, count: int) -> Floats | None:
        """`count` evenly spaced feasible points from `start` to about `end`.

        Where the lattice is too coarse for so many there are three, or else None.
        """
        first, last = np.round(self.to_unit(np.stack([start, end])) * self.steps)
        span = last - first
        for size in dict.fromkeys((count, 3)):
            step = np.trunc(span / (size - 1))
            lost = np.linalg.norm((span - step * (size - 1)) / self.steps)
            if not step.any() or (size > 3 and lost > 0.2 * np.linalg.norm(span / self.steps)):
                continue
            # Rounding the step can carry the far end across a constraint; then draw it in.
            for kept in (1, 0.97, 0.8):
                points = self._from_indices(first + np.outer(range(size), np.trunc(step * kept)))
                if self.coordinates.logs.whole:
                    near, points = points, self._evened(points[None])[0]
                    miss = np.linalg.norm(
                        self.to_unit(points[[0, -1]]) - self.to_unit(near[[0, -1]])
                    )
                    if size > 3 and miss > 0.3 * np.linalg.norm(span / self.steps):
                        break
                if (points[0] != points[1]).any() and self.contains(points).all():
                    return points
        return None

    def finest_line(self, start: Floats, end: Floats, most: int) -> Floats | None:
        """`line` with `most` points, or else with half or a quarter as many, and so on."""
        while (line := self.line(start, end, most)) is None or len(line) < most:
            if most <= 3:
                return None
            most = most // 2 + 1
        return line

    def triples(self, starts: Floats, ends: Floats) -> Floats:
        """`line` with three points, for many at once. Those that are infeasible are left out."""
        first = np.round(self.to_unit(starts) * self.steps)
        half = np.trunc((np.round(self.to_unit(ends) * self.steps) - first) / 2)
        points = np.stack([self._from_indices(first + k * half) for k in range(3)], axis=1)
        points = self._evened(points)
        inside = self.contains(points.reshape(-1, len(self.lower))).reshape(-1, 3).all(axis=1)
        return points[inside & (points[:, 0] != points[:, 1]).any(axis=1)]

    def has_holes(self) -> bool:
        """Whether some infeasible point is found midway between two feasible ones."""
        if self.anchors is None or self.feasible is None:
            return False
        first = np.round(self.to_unit(self.anchors) * self.steps)
        half = np.trunc((np.roll(first, 1, axis=0) - first) / 2)
        lines = np.stack([self._from_indices(first + k * half) for k in range(3)], axis=1)
        starts, middles, ends = self._evened(lines).swapaxes(0, 1)
        whole = (middles[:, self.integer] % 1 == 0).all(axis=1)
        return bool(
            (self.contains(starts) & self.contains(ends) & whole & ~self.contains(middles)).any()
        )

    def narrowed(self, bounds: Floats, inside: Floats) -> "Region":
        """The part of the region within (low, high) rows that hold the feasible point `inside`."""
        bounds = bounds.copy()
        for own in self.coordinates.logs:
            k = own.place
            bounds[k] = own.tidy(bounds[k]).clip(self.lower[k], self.upper[k])
        part = replace(self, lower=bounds[:, 0], upper=bounds[:, 1], source="local")
        if self.anchors is None:
            return part
        starts = np.tile(inside, (len(self.anchors), 1))
        return replace(part, anchors=part.wander(starts, 4 * self.dim, np.random.default_rng(0)))

    def _evened(self, lines: Floats) -> Floats:
        """Lines by points by variables. Rounding has bent each in any whole logarithm."""
        for own in self.coordinates.logs.whole:
            k, lines = own.place, lines.copy()
            ends = np.array([self.lower[k], self.upper[k]])
            lines[..., k] = own.in_even_ratios(
                lines[:, 0, k], lines[:, -1, k], lines.shape[1], ends
            )
        return lines

    def _choices_that(self, test: Callable[[Choice], bool]) -> Flags:
        choices = self.in_coordinates.coordinates.choices or (None,) * len(self.lower)
        return np.array([choice is not None and test(choice) for choice in choices], dtype=bool)

    @cached_property
    def _per_step(self) -> Floats:
        """Lattice steps per unit of each free variable: a power of ten."""
        width = (self.upper - self.lower)[self.free]
        decimal = 10.0 ** (LATTICE_DIGITS - np.floor(np.log10(width)))
        return np.where(self.integer[self.free], 1.0, decimal)

    @cached_property
    def _index_range(self) -> tuple[Floats, Floats]:
        lower, upper, per_step = self.lower[self.free], self.upper[self.free], self._per_step
        low, high = np.round(lower * per_step), np.round(upper * per_step)
        return low + (self._at(low) < lower), high - (self._at(high) > upper)

    @cached_property
    def _step_ratio(self) -> tuple[Floats, Floats]:
        """A step as one whole number over another, since 1e-5 is not exact and 1e5 is."""
        return np.maximum(np.round(1 / self._per_step), 1), np.maximum(self._per_step, 1)

    def _at(self, steps_from_zero: Floats) -> Floats:
        return steps_from_zero * self._step_ratio[0] / self._step_ratio[1]

    def _from_indices(self, indices: Floats) -> Floats:
        points = np.tile(self.lower, (len(indices), 1))
        points[:, self.free] = self._at(self._index_range[0] + indices)
        if (plane := self.plane) is not None:
            points[:, plane.dependent] = plane.solved(points, self.lower, self.upper, self.integer)
        return self.coordinates.logs.settled(points) + 0.0


@dataclass(frozen=True, eq=False)
class _InValues(Region):
    """Its `feasible` and `plane` are still in coordinates, so it is not for an optimiser."""

    inner: Region = field(kw_only=True)

    @property
    def in_coordinates(self) -> Region:
        return self.inner

    @cached_property
    def steps(self) -> Floats:
        return self.inner.steps

    def to_unit(self, points: Floats) -> Floats:
        return self.inner.to_unit(self.inner.coordinates.of(points))

    def contains(self, points: Floats) -> Flags:
        return self.inner.contains(self.inner.coordinates.of(points))

    def _from_indices(self, indices: Floats) -> Floats:
        return self.inner.coordinates.values(self.inner.snap(indices / self.steps))
