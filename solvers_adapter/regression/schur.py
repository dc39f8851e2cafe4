"""Factors the Newton system in the fitted values: sparse, unless it is small or fills in."""

from collections.abc import Callable

import numpy as np
import scipy.sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from problems.arrays import Floats, Ints
from problems.errors import ConvergenceError
from solvers_adapter.regression.program import Rows
from solvers_adapter.regression.row_algebra import add_cliques, clique_pairs

Solve = Callable[[Floats], Floats]

SMALL = 500
DENSE_FILL = 0.2
"""Above this share of nonzeros in the sparse factors, LAPACK's dense ones are quicker."""
MOST_DENSE = 10_000
LIFTS = (0, 1e-14, 1e-12, 1e-10)
"""Relative additions to the diagonal, tried in turn when rounding makes it indefinite."""


class Schur:
    def __init__(self, rows: Rows, fill: float = 0.0) -> None:
        """`fill` is what the last set of rows gave."""
        self.rows, self.size, self.fill = rows, len(rows.start) - 1, fill
        self._pairs = clique_pairs(rows)
        self._pattern: tuple | None = None
        self._order: Ints | None = None

    def factor(self, root: Floats, basis: Floats, diagonal: Floats) -> Solve:
        dense = self.size <= SMALL or (self.fill > DENSE_FILL and self.size <= MOST_DENSE)
        for lift in LIFTS:
            solve = (self._dense if dense else self._sparse)(root, basis, diagonal, lift)
            if solve is not None:
                return solve
        raise ConvergenceError("the Newton system of the convex fit is numerically singular")

    def _dense(self, root: Floats, basis: Floats, diagonal: Floats, lift: float) -> Solve | None:
        entries = np.zeros(self.size**2)
        add_cliques(self.rows, root, basis, self._pairs, entries)
        entries[:: self.size + 1] += diagonal + lift * entries[:: self.size + 1]
        upper = entries.reshape(self.size, self.size).T
        factor, failed = lapack.dpotrf(upper, overwrite_a=True, clean=False)
        return None if failed else lambda right: lapack.dpotrs(factor, right)[0]

    def _sparse(self, root: Floats, basis: Floats, diagonal: Floats, lift: float) -> Solve | None:
        if self._pattern is None:
            positions, places = np.unique(self._pairs, return_inverse=True)
            row, column = np.divmod(positions, self.size)
            self._pattern = places, column, np.searchsorted(row, np.arange(self.size + 1))
        places, column, starts = self._pattern
        entries = np.zeros(len(column))
        add_cliques(self.rows, root, basis, places, entries)
        last = starts[1:] - 1  # Each row of the lower triangle ends on the diagonal.
        entries[last] = (entries[last] * (1 + lift) + diagonal) / 2
        lower = scipy.sparse.csr_array((entries, column, starts), shape=(self.size, self.size))
        # The ordering depends on the rows alone, so it is found once.
        order, matrix = self._order, lower + lower.T
        try:
            factors = splu(
                (matrix if order is None else matrix[order][:, order]).T,
                permc_spec="MMD_AT_PLUS_A" if order is None else "NATURAL",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            return None
        if order is None:
            self._order, self.fill = factors.perm_c.argsort(), factors.nnz / self.size**2
            return factors.solve
        back = order.argsort()
        return lambda right: factors.solve(right[order])[back]
