"""Convex regression as a scikit-learn estimator."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from problems.arrays import Floats
from problems.regions.bounds import read_bounds
from problems.validation import choose, finite_array, require_callback
from solvers_adapter.regression.grid import Grid, fit_grid
from solvers_adapter.regression.least_squares import fit_planes
from solvers_adapter.regression.planes import Planes
from solvers_adapter.regression.sample import Sample, SlopeRules

SIGNS = {"convex": 1.0, "concave": -1.0}


class ConvexRegressor(RegressorMixin, BaseEstimator):
    """The convex (or concave) function of least squared error: Lim (2010), QP (3).

        min Σ w_i (y_i − g_i)²   subject to   g_j ≥ g_i + ξ_i · (x_j − x_i) for all i, j

    Parameters
    ----------
    shape : "convex" or "concave"
    monotone : 1, -1 or 0, or one of these for each column
        Increasing, decreasing or free.
    lipschitz : float, or one for each column
        The steepest that each partial slope may be, in the data's units.
    penalty : float
        Adds this times the mean squared slope to the mean squared error, with each column in
        its standard deviations. Try 1e-4 to 1e-2 against wild slopes at the boundary.
    coordinatewise : bool
        Lim's cheaper estimator (5), convex along each axis only. X must be a full grid.
    progress : callable
        Called now and then with the share of the work that is done. Without it, a long fit
        shows a bar on a terminal.

    Attributes
    ----------
    points_, values_, subgradients_
        The distinct rows of X, sorted, with g and ξ at each.
    max_violation_ : float
        The most that any constraint is broken by, in the units of y. All are checked.

    Examples
    --------
    >>> x = [[0], [1], [2], [3]]
    >>> ConvexRegressor().fit(x, [0, 3, 0, 9]).predict(x).round(6)
    array([1., 1., 1., 9.])
    """

    def __init__(
        self,
        shape: str = "convex",
        *,
        monotone: ArrayLike | None = None,
        lipschitz: ArrayLike | None = None,
        penalty: float = 0.0,
        coordinatewise: bool = False,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self.shape = shape
        self.monotone = monotone
        self.lipschitz = lipschitz
        self.penalty = penalty
        self.coordinatewise = coordinatewise
        self.progress = progress

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Raises `ConvergenceError` rather than return a fit that is not the optimum."""
        sign = choose("shape", self.shape, SIGNS)
        require_callback("progress", self.progress)
        x, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        weights = (
            None
            if sample_weight is None
            else finite_array("sample_weight", sample_weight, target.shape)
        )
        rules = SlopeRules.of(x.shape[1], self.monotone, self.lipschitz, self.penalty)
        sample = Sample.merged(x, sign * finite_array("y", target), weights)
        rules = rules if sign > 0 else rules.negated()
        fitted: Grid | Planes
        if self.coordinatewise:
            fitted = fit_grid(sample, rules)
            slopes = fitted.subgradient(fitted.points)
        else:
            with self._reporter() as progress:
                fitted = fit_planes(sample, rules, progress)
            slopes = fitted.slopes
        self._fitted, self._sign = fitted, sign
        self.points_, self.values_ = fitted.points, sign * fitted.values
        self.subgradients_, self.max_violation_ = sign * slopes, fitted.violation
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The finite extension: the largest of the data points' supporting planes."""
        x = self._rows(X)
        return self._sign * self._fitted(x)

    def predict_envelope(self, X: ArrayLike) -> Floats:
        """Lim's (4): the largest convex function through the fitted values.

        It is infinite outside the hull of the data (−∞ when concave).
        """
        x = self._rows(X)
        return self._sign * self._fitted.envelope(x)

    def subgradient(self, X: ArrayLike) -> Floats:
        """A subgradient of `predict` at each row (a supergradient when concave)."""
        x = self._rows(X)
        return self._sign * self._fitted.subgradient(x)

    def optimum(self, bounds: ArrayLike | None = None) -> tuple[Floats, float]:
        """Where `predict` is lowest (highest when concave) within (low, high) `bounds`, and its
        value there. The default is the box round the data."""
        check_is_fitted(self)
        box = self.points_.min(axis=0), self.points_.max(axis=0)
        point = self._fitted.minimum(*(box if bounds is None else read_bounds(bounds, len(box[0]))))
        return point, float(self._sign * self._fitted(point[None])[0])

    def _reporter(self) -> AbstractContextManager[Callable[[float], None] | None]:
        return nullcontext(self.progress)

    def _rows(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)
