"""A linear program whose value is never too high, whatever its solver drops or rounds.

HiGHS ignores coefficients under 1e-9, refuses those over 1e15, and meets rows only to a tolerance.
So it only proposes multipliers. Any multipliers mix the planes into one that lies under them, and
that plane's lowest corner is found from the numbers as given (Neumaier and Shcherbina, 2004).
"""

import highspy
import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.errors import ConvergenceError

FINE = 1e6
"""Of `size`, for each width by which a face is crossed. Every program then has a solution."""
MOST_IMBALANCE = 1e8
"""A row is divided by the root of its steepest slope, within this factor either way. HiGHS then
keeps both ends of it, though a penalty makes one plane 1e16 times as steep as another."""
FACE_DOUBT = 1e-9
"""Of a face's terms. It is moved outwards by so much, so that rounding cuts off no point on it."""
FLATTEST = 1e-6
"""Of the slopes that come with it: a flatter plane is scaled as if it were this steep. Its slope
may be mere rounding, and scaling that up would scale up the error in its multiplier."""


class PlanesProgram:
    """Minimises a weighted sum of `groups` functions, each the highest of its own planes.

    Points are steps within `limits`, which should be about 1 apart. `size` is a typical slope.
    """

    def __init__(self, limits: Floats, groups: int, size: float) -> None:
        self._limits, self._groups, self._size = limits, groups, size or 1.0
        self._dim = dim = limits.shape[1]
        self._terms, self._owners = np.empty((0, dim + 1)), np.empty(0, dtype=np.int64)
        """Each row's slopes and height; and its group, or `groups` if it is a face."""
        self._divisors = np.empty(0)
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        # After the step come each group's value, and how far any face is crossed.
        ends = (
            np.r_[limits[0], np.full(groups, -np.inf), 0],
            np.r_[limits[1], np.full(groups + 1, np.inf)],
        )
        _require(highs.addVars(dim + groups + 1, *ends))

    def add_planes(self, heights: Floats, slopes: Floats) -> None:
        """They go to the groups in turn."""
        owners = np.arange(len(heights)) % self._groups
        self._add(np.column_stack([slopes, heights]) / self._size, owners)

    def add_faces(self, normals: Floats, room: Floats) -> None:
        """normals @ step ≤ room."""
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        terms = np.column_stack([normals, -room]) / np.where(lengths > 0, lengths, 1)
        self._add(terms, np.full(len(room), self._groups))

    def lowest(self, weights: Floats) -> tuple[Floats, float]:
        """A step near the minimum, and a value that is surely not above the minimum."""
        highs, dim, costs = self._highs, self._dim, np.r_[weights, FINE]
        _require(highs.changeColsCost(len(costs), dim + np.arange(len(costs), dtype="i4"), costs))
        if not self._solve():
            highs.clearSolver()  # The last basis may have led it astray.
            if not self._solve():
                raise ConvergenceError("the linear program of the bound was not solved")
        found = highs.getSolution()
        shares = np.maximum(found.row_dual, 0) / self._divisors
        # Each group's shares must add up to its weight. One that has none uses its first plane.
        totals = np.bincount(self._owners, shares, len(costs))
        shares[np.unique(self._owners, return_index=True)[1][: self._groups]] += totals[:-1] == 0
        shares *= np.r_[weights / np.where(totals > 0, totals, 1)[:-1], 1][self._owners]
        mixed = shares @ self._terms
        value = mixed[-1] + (mixed[:-1] * self._limits).min(axis=0).sum()
        return np.clip(found.col_value[:dim], *self._limits), float(value * self._size)

    def _solve(self) -> bool:
        self._highs.run()
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _add(self, terms: Floats, owners: np.ndarray) -> None:
        steepest = np.abs(terms[:, :-1]).max(axis=1)
        steepest = np.maximum(steepest, FLATTEST * np.median(steepest))
        divisors = np.sqrt(np.where(steepest > 0, steepest, 1))
        divisors = divisors.clip(1 / MOST_IMBALANCE, MOST_IMBALANCE)
        rows = np.hstack([-terms[:, :-1], np.eye(self._groups + 1)[owners]])
        matrix = sparse.csr_array(rows / divisors[:, None])
        ends = terms[:, -1] / divisors, np.full(len(terms), np.inf)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _require(self._highs.addRows(len(terms), *ends, *entries))
        self._terms, self._owners = np.vstack([self._terms, terms]), np.r_[self._owners, owners]
        self._divisors = np.r_[self._divisors, divisors]


def _require(status: highspy.HighsStatus) -> None:
    """A warning says that tiny coefficients were dropped, which can only loosen the value."""
    if status == highspy.HighsStatus.kError:
        raise ConvergenceError("the linear program of the bound has numbers too far apart")


class Polytope:
    """The points of the unit box with normals @ point ≤ limits."""

    def __init__(self, normals: Floats, limits: Floats) -> None:
        lengths = np.abs(normals).sum(axis=1)
        cuts = (limits < normals.clip(0).sum(axis=1)) & (lengths > 0)
        self._normals, self._limits = (
            (normals[cuts].T / lengths[cuts]).T,
            (limits / np.where(cuts, lengths, 1))[cuts],
        )
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        dim, matrix = normals.shape[1], sparse.csr_array(self._normals)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _require(highs.addVars(dim, np.zeros(dim), np.ones(dim)))
        _require(highs.addRows(cuts.sum(), np.full(cuts.sum(), -np.inf), self._limits, *entries))

    def farthest(self, way: Floats) -> float:
        """A value that is surely not below the maximum of way @ point."""
        highs, size, shares = self._highs, np.abs(way).max(), np.zeros(len(self._limits))
        if size and len(shares):
            _require(highs.changeColsCost(len(way), np.arange(len(way), dtype="i4"), -way / size))
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                shares = size * np.maximum(-np.array(highs.getSolution().row_dual), 0)
        return float(shares @ self._limits + (way - shares @ self._normals).clip(0).sum())
