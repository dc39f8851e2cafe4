"""A function's deterministic constraints, and the region that they leave."""

import copy
import functools
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import optimize, sparse

from problems.arrays import Flags, Floats
from problems.errors import InputError, ModelError, NoRoom, raised
from problems.execution.shipping import Shipped
from problems.regions.anchors import with_anchors
from problems.regions.coordinates import Coordinates, as_vector
from problems.regions.equalities import Plane, solve_equalities
from problems.regions.forms import Form, Point, ask, form_of, vector_first
from problems.regions.linear_text import Row, read_rows, written
from problems.regions.log_rows import planes_outside, straight_row
from problems.regions.middle import middle_of, with_equalities
from problems.regions.region import Faces, Region

ROUNDING = 1e-12
"""Of a linear constraint's terms, so that 0.1 + 0.2 is at most 0.3."""
CANDIDATES = 20_000
"""Random points among which to look for a feasible one, under constraints that are not linear."""
NO_POINT_BY_CHANCE = (
    "widen them. If the constraints amount to an equality, give it as text, as in 'x1 + x2 = 6', "
    "since a function is only tried at random points"
)
TRIALS = 8
"""Points at which to try how a function takes its arguments, since it may raise at some."""


def constrained(
    box: Region, given: Any, names: Sequence[str] | None, doubts: list[str] | None = None
) -> Region:
    if given is None or (isinstance(given, list | tuple) and not given):
        return box
    names = names or [f"x{k + 1}" for k in range(len(box.lower))]
    return Constraints(given, names).within(box, [] if doubts is None else doubts)


class Constraints:
    """On the user's values. Called with a point in coordinates, says whether it is feasible."""

    _plane: Plane | None = None
    _coordinates = Coordinates()
    _fixed: Mapping[int, float] = MappingProxyType({})
    """The value of each unevenly listed variable that the box leaves no choice in."""
    _outside: tuple[Row, ...] = ()
    """Planes that cut off no point which the rows that logarithms bend allow."""

    def __init__(self, given: Any, names: Sequence[str]) -> None:
        items = list(given) if isinstance(given, list | tuple) else [given]
        linear = [item for item in items if isinstance(item, str | optimize.LinearConstraint)]
        others = [_checked(item) for item in items if all(item is not own for own in linear)]
        self.names, self.others = list(names), Shipped(others)
        self.rows = [row for item in linear for row in _rows(item, self.names)]
        self._matrix = np.reshape([row[0] for row in self.rows], (len(self.rows), len(names)))
        self._low, self._high = (np.array([row[k] for row in self.rows]) for k in (1, 2))
        self._takes_names: list[Form] = []

    def __call__(self, point: Floats) -> bool:
        values = self._coordinates.values(point)
        sizes = np.abs(values, dtype=float)
        if self._plane is not None:  # A solved variable may be the small difference of large ones.
            sizes[self._plane.dependent] += self._plane.sizes(point)
        totals, slack = self._matrix @ values, ROUNDING * (np.abs(self._matrix) @ sizes)
        if ((totals < self._low - slack) | (totals > self._high + slack)).any():
            return False
        others = zip(self.others.content, self._takes_names, strict=True)
        asked = Point(np.asarray(values, dtype=float), self._coordinates.choices)
        return all(self._allows(item, own, asked) for item, own in others)

    @property
    def faces(self) -> Faces:
        """Of the linear ones, in coordinates."""
        matrix, low, high = self._straight_rows()
        if self._outside:
            more = self._coordinates.rows(*map(np.array, zip(*self._outside, strict=True)))
            matrix, low, high = map(np.concatenate, zip((matrix, low, high), more, strict=True))
        matrix, limits = np.vstack([matrix, -matrix]), np.r_[high, -low]
        return matrix[np.isfinite(limits)], limits[np.isfinite(limits)]

    @property
    def has_hidden_faces(self) -> bool:
        return bool(self.others.content) or bool(self._is_bent.any())

    def items(self) -> list[Any]:
        """As they could be given again: text as far as possible."""
        return [*(written(row, self.names) for row in self.rows), *self.others.content]

    def within(self, box: Region, doubts: list[str]) -> Region:
        self._require_meaning(box)
        drawn = box.in_values.sample(TRIALS, np.random.default_rng(0))
        trials = [Point(values, box.coordinates.choices) for values in drawn]
        self._takes_names = [_form(own, self.names, trials, doubts) for own in self.others.content]
        return self._cut(box)

    def again_within(self, box: Region, known: Iterable[Floats] = ()) -> Region:
        """For another box, perhaps with `known` feasible points. Its functions are called in the
        way that was found for the first."""
        return copy.copy(self)._cut(box, known)  # noqa: SLF001

    def _cut(self, box: Region, known: Iterable[Floats] = ()) -> Region:
        self._coordinates = box.coordinates
        fixed = [k for k in box.coordinates.uneven if box.lower[k] == box.upper[k]]
        self._fixed = {k: float(box.in_values.lower[k]) for k in fixed}
        self._outside = tuple(self._planes_outside(box))
        rows = self._straight_rows()
        has_rows = bool(len(rows[0]))
        matrix, low, high = rows = with_equalities(box, rows) if has_rows else rows
        equal, width = low == high, box.upper - box.lower
        self._plane = solve_equalities(matrix[equal], low[equal], width, box.integer)
        region = replace(box, feasible=self, plane=self._plane)
        if region.dim == 0:
            raise NoRoom("the constraints leave a single point; loosen one")
        starts = [middle_of(box, rows)] if has_rows else []
        if self.has_hidden_faces:
            draws = region.snap(np.random.default_rng(0).random((CANDIDATES, region.dim)))
            parts = (part[region.contains(part)] for part in np.split(draws, 50))
            starts += list(next((part for part in parts if len(part)), draws[:1]))
        solutions = np.reshape([*starts, *known], (-1, len(box.lower)))
        fix = NO_POINT_BY_CHANCE if self.others.content else "widen them"
        return with_anchors(region, solutions, "the constraints allow", fix)

    @property
    def _is_bent(self) -> Flags:
        """The rows that are not linear in coordinates, by logarithms or unevenly listed numbers."""
        free = [k for k in self._coordinates.uneven if k not in self._fixed]
        is_bent = np.asarray(self._matrix[:, free].any(axis=1))
        for number, row in self._in_logarithms().items():
            is_bent[number] |= row is None
        return is_bent

    def _in_logarithms(self) -> dict[int, Row | None]:
        """By number, the rows that have such a variable; None for one that is then curved."""
        logs = self._coordinates.logs
        numbers = np.flatnonzero(self._matrix[:, logs.places].any(axis=1)).tolist()
        return {number: straight_row(self.rows[number], logs) for number in numbers}

    def _planes_outside(self, box: Region) -> Iterator[Row]:
        own = self._coordinates
        for number, straight in self._in_logarithms().items():
            weights, low, high = self.rows[number]
            if straight is None and not weights[list(own.uneven)].any():
                ends = own.values(np.array([box.lower, box.upper]))
                for side, most in ((weights, high), (-weights, -low)):
                    yield from planes_outside(side, most, own.logs, ends) if most < np.inf else ()

    def _straight_rows(self) -> tuple[Floats, Floats, Floats]:
        matrix, low, high = (own.copy() for own in (self._matrix, self._low, self._high))
        for number, row in self._in_logarithms().items():
            if row is not None:
                matrix[number], low[number], high[number] = row
        kept = ~self._is_bent
        matrix, low, high = matrix[kept], low[kept], high[kept]
        for k, value in self._fixed.items():
            low, high = low - value * matrix[:, k], high - value * matrix[:, k]
            matrix[:, k] = 0
        # A row that is left with no variable is tested by the call alone.
        used = matrix.any(axis=1) | (not self._fixed)
        return self._coordinates.rows(matrix[used], low[used], high[used])

    def _require_meaning(self, box: Region) -> None:
        for row in self._matrix[self._low == self._high]:
            listed = [k for k in box.coordinates.uneven if row[k] and box.lower[k] < box.upper[k]]
            if listed and row[~box.integer].any():
                raise InputError(
                    f"an equality cannot have both the choice {self.names[listed[0]]} and a "
                    "continuous variable; work that variable out inside the model"
                )
        for k in np.flatnonzero(box.unordered & self._matrix.any(axis=0)):
            raise InputError(
                f"{self.names[k]} is a choice between names, so a linear constraint cannot have "
                "it; give a function of the variables that returns True where they are allowed"
            )

    def _allows(self, item: Any, form: Form, point: Point) -> bool:
        try:
            if isinstance(item, optimize.NonlinearConstraint):
                return bool(_is_within(item, ask(item.fun, form, self.names, point)).all())
            answer = ask(item, form, self.names, point)
        except Exception as error:
            raise ModelError(
                f"a constraint {raised(error)} at x = {as_vector(*point).tolist()}; fix it"
            ) from error
        if np.asarray(answer).dtype != bool:
            raise InputError(
                f"a constraint returned {reprlib.repr(answer)}; have it return True where x is "
                "allowed and False elsewhere, as in lambda x: x.sum() <= 1"
            )
        return bool(np.all(answer))


def _is_within(item: optimize.NonlinearConstraint, answer: Any) -> Flags:
    values = np.asarray(answer, dtype=float)
    return np.asarray((item.lb <= values) & (values <= item.ub))


def _form(item: Any, names: list[str], trials: list[Point], doubts: list[str]) -> Form:
    if not isinstance(item, optimize.NonlinearConstraint):
        return form_of(item, names, trials, doubts)
    test = functools.wraps(item.fun)(lambda *a, **named: _is_within(item, item.fun(*a, **named)))
    return vector_first(test, names, trials, doubts)


def _rows(item: Any, names: list[str]) -> list[Row]:
    if isinstance(item, str):
        return read_rows(item, names)
    matrix = np.atleast_2d(item.A.toarray() if sparse.issparse(item.A) else item.A).astype(float)
    if matrix.shape[1] != len(names) or not np.isfinite(matrix).all():
        raise InputError(f"a LinearConstraint needs {len(names)} finite numbers in each row")
    low, high = (np.broadcast_to(end, len(matrix)).tolist() for end in (item.lb, item.ub))
    if not (np.less_equal(low, high) & np.less(low, np.inf) & np.greater(high, -np.inf)).all():
        raise InputError("no number lies between a LinearConstraint's lb and ub; correct them")
    rows = zip(matrix, map(float, low), map(float, high), strict=True)
    return [row for row in rows if np.isfinite(row[1:]).any()]


def _checked(item: Any) -> Any:
    if isinstance(item, optimize.NonlinearConstraint):
        if np.any(np.equal(item.lb, item.ub)):
            raise InputError(
                "a NonlinearConstraint with lb = ub leaves no straight line to test; solve it for "
                "one variable inside the model, or use a LinearConstraint if it is linear"
            )
    elif not callable(item):
        raise InputError(
            "a constraint must be text such as 'x1 + x2 <= 1', a function x -> bool, or SciPy's "
            f"LinearConstraint or NonlinearConstraint, not {reprlib.repr(item)}"
        )
    return item
