"""Convex regression as a scikit-learn estimator."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from convexity_detector.cone.envelope import lower_envelope
from problems.arrays import Floats
from problems.errors import InputError
from problems.regions.bounds import read_bounds
from problems.regions.labels import in_order, plain_bounds
from problems.validation import choose, finite_array, require_callback
from solvers_adapter.regression.grid import Grid, fit_grid
from solvers_adapter.regression.least_squares import excess_over_limit, fit_planes
from solvers_adapter.regression.planes import Planes
from solvers_adapter.regression.sample import Sample, SlopeRules
from solvers_adapter.regression.smooth.function import Smooth
from solvers_adapter.regression.smooth.to_sample import fit_smooth

SIGNS = {"convex": 1.0, "concave": -1.0}


class ConvexRegressor(RegressorMixin, BaseEstimator):
    """The convex (or concave) function of least squared error: Lim (2010), QP (3).

        min Σ w_i (y_i − g_i)²   subject to   g_j ≥ g_i + ξ_i · (x_j − x_i) for all i, j

    Parameters
    ----------
    shape : "convex" or "concave"
    method : "exact" or "smooth"
        That QP; or convex splines plus soft maxima of planes, which suit many points or many
        variables. Past the exact method's size limit the smooth one is used, with a warning.
    quantile : float between 0 and 1
        Fit this quantile of y, by the pinball loss, and not its mean.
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
    method_ : str
        The method that was used.
    points_, values_, subgradients_
        The distinct rows of X, sorted, with g and ξ at each.
    max_violation_ : float
        The most that any constraint is broken by, in the units of y. All are checked;
        a smooth fit can break none.

    Examples
    --------
    >>> x = [[0], [1], [2], [3]]
    >>> ConvexRegressor().fit(x, [0, 3, 0, 9]).predict(x).round(6)
    array([1., 1., 1., 9.])
    """

    # For estimators that version 0.1 pickled.
    method = "exact"
    quantile: float | None = None

    def __init__(
        self,
        shape: str = "convex",
        *,
        method: str = "exact",
        quantile: float | None = None,
        monotone: ArrayLike | None = None,
        lipschitz: ArrayLike | None = None,
        penalty: float = 0.0,
        coordinatewise: bool = False,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self.shape = shape
        self.method = method
        self.quantile = quantile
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
        monotone = self._by_column("monotone", self.monotone)
        lipschitz = self._by_column("lipschitz", self.lipschitz)
        rules = SlopeRules.of(x.shape[1], monotone, lipschitz, self.penalty)
        quantile = self._quantile()
        quantile = quantile if quantile is None or sign > 0 else 1 - quantile
        sample = Sample.merged(x, sign * finite_array("y", target), weights, quantile)
        self.method_ = self._method_for(sample)
        fitted = self._fit(sample, rules if sign > 0 else rules.negated())
        known = Planes.touching(fitted, sample.x) if isinstance(fitted, Smooth) else fitted
        slopes = known.slopes if isinstance(known, Planes) else known.subgradient(known.points)
        self._fitted, self._sign = fitted, sign
        self.points_, self.values_ = known.points, sign * known.values
        self.subgradients_ = sign * slopes
        self.max_violation_ = 0.0 if isinstance(fitted, Smooth) else fitted.violation
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The smooth fit; or the largest of the exact fit's planes, which is finite everywhere."""
        x = self._rows(X)
        return self._sign * self._fitted(x)

    def predict_envelope(self, X: ArrayLike) -> Floats:
        """Lim's (4): the largest convex function through the fitted values.

        It is infinite outside the hull of the data (−∞ when concave).
        """
        x = self._rows(X)
        if isinstance(self._fitted, Smooth):
            return self._sign * lower_envelope(self.points_, self._sign * self.values_, x)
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
        if bounds is not None:
            names = list(getattr(self, "feature_names_in_", ()))
            bounds = self._by_column("bounds", plain_bounds(bounds, names, []))
        point = self._fitted.minimum(*(box if bounds is None else read_bounds(bounds, len(box[0]))))
        return point, float(self._sign * self._fitted(point[None])[0])

    def _by_column(self, what: str, given: Any) -> Any:
        """In the order of X's columns, if both have names."""
        names = list(getattr(self, "feature_names_in_", ()))
        return in_order(given, names, what) if names else given

    def _quantile(self) -> float | None:
        if self.quantile is None:
            return None
        if not (isinstance(self.quantile, Real) and 0 < float(self.quantile) < 1):
            raise InputError(f"quantile must be above 0 and below 1, not {self.quantile!r}")
        return float(self.quantile)

    def _method_for(self, sample: Sample) -> str:
        is_smooth = choose("method", self.method, {"exact": False, "smooth": True})
        if self.coordinatewise:
            if is_smooth or self.quantile is not None:
                raise InputError('coordinatewise needs method="exact" and no quantile; drop one')
        elif not is_smooth and (excess := excess_over_limit(sample.x)):
            warnings.warn(f'{excess}, so method="smooth" was used', UserWarning, stacklevel=3)
            return "smooth"
        return self.method

    def _fit(self, sample: Sample, rules: SlopeRules) -> Grid | Planes | Smooth:
        if self.coordinatewise:
            return fit_grid(sample, rules)
        if self.method_ == "smooth":
            return fit_smooth(sample, rules)
        with self._reporter() as progress:
            return fit_planes(sample, rules, progress)

    def _reporter(self) -> AbstractContextManager[Callable[[float], None] | None]:
        return nullcontext(self.progress)

    def _rows(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)
