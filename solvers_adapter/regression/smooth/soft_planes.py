"""Fits the soft maximum of planes, which follows kinks and interactions that splines cannot.

L-BFGS-B moves the planes. At each step the splines get their best weights for those planes
(variable projection: Golub and Pereyra, 1973).
"""

import numpy as np
from scipy import optimize

from problems.arrays import Floats
from solvers_adapter.regression.sample import SlopeRules
from solvers_adapter.regression.smooth.function import Smooth, SoftPlanes
from solvers_adapter.regression.smooth.loss import Loss
from solvers_adapter.regression.smooth.splines import SplineSolver, box_of

FIRST_SOFTNESS, SOFTNESS_RANGE = 0.3, (1e-3, 30.0)
"""In units of the function's spread."""
HINGE_SIZE = 0.5
PATIENCE = 25
"""Steps without a new low on the held-out data, after which the fit stops."""


class PlaneFitter:
    """Without `splines` the planes are the whole function, and `rules` bound their slopes."""

    def __init__(
        self,
        x: Floats,
        loss: Loss,
        spread: float,
        splines: SplineSolver | None,
        rules: SlopeRules | None = None,
    ) -> None:
        centre, self._reach = box_of(x)
        self._u = (x - centre).astype(np.float32)  # Twice as quick, and precise enough.
        self._loss, self._splines, self._hinges = loss, splines, 0
        self._spread, self._rules = spread, rules
        self._latest: tuple[Floats, Floats | None] = np.empty(0), None

    def fit(self, start: SoftPlanes, steps: int, held_out: Loss | None = None) -> SoftPlanes:
        """The planes that did best on `held_out`, or else the last."""
        self._hinges = start.hinges
        bounds = self._bounds(len(start.heights))
        first = self._packed(start).clip(bounds.lb, bounds.ub)
        size = self._loss_and_gradient(first, 1.0)[0] or 1.0
        errors, iterates = list[float](), list[Floats]()

        def watch(parameters: Floats) -> None:
            iterates.append(parameters.copy())
            errors.append(-len(errors) if held_out is None else held_out(*self._latest))
            if len(errors) - np.argmin(errors) > PATIENCE:
                raise StopIteration

        watch(first)
        options = {"maxiter": steps, "maxfun": 2 * steps, "maxcor": 30, "ftol": 1e-11, "gtol": 0}
        optimize.minimize(
            self._loss_and_gradient, first, (size,), "L-BFGS-B", True,
            bounds=bounds, callback=watch, options=options,
        )  # fmt: skip
        return self._unpacked(iterates[np.argmin(errors)])

    def _loss_and_gradient(self, parameters: Floats, size: float) -> tuple[float, Floats]:
        soft, u = self._unpacked(parameters), self._u
        planes = soft.slopes.astype(u.dtype)
        own, shares = soft.evaluate(u)
        own_slopes = None if self._loss.gradients is None else shares.T @ planes
        values, slopes = own, own_slopes
        if self._splines is not None:
            weights, basis = self._splines.weights(own, own_slopes), self._splines.basis
            values = own + basis.values @ weights
            slopes = None if own_slopes is None else own_slopes + basis.gradients(weights)
        self._latest = values, slopes
        total, by_value, by_slope = self._loss.with_derivatives(values, slopes)
        by_plane, direct = shares * by_value.astype(u.dtype), np.zeros(planes.shape)
        if by_slope is not None:
            by_slope = by_slope.astype(u.dtype)
            along = planes @ by_slope.T
            along[: soft.hinges] *= 1 - shares[: soft.hinges]
            along[soft.hinges :] -= (shares * along)[soft.hinges :].sum(axis=0)
            by_plane += shares * along / soft.softness
            direct = shares @ by_slope
        by_slopes, by_heights = by_plane @ u, by_plane.sum(axis=1)
        # Euler's identity: scaling the planes and the softness together scales the function.
        by_softness = by_value @ own - np.vdot(by_slopes, soft.slopes) - by_heights @ soft.heights
        by_slopes = (by_slopes + direct) / self._reach
        gradient = np.r_[self._spread * np.r_[by_slopes.ravel(), by_heights], by_softness]
        return total / size, 2 * gradient / size

    def _packed(self, soft: SoftPlanes) -> Floats:
        planes = np.r_[(soft.slopes * self._reach).ravel(), soft.heights] / self._spread
        return np.r_[planes, np.log(soft.softness / self._spread)]

    def _unpacked(self, parameters: Floats) -> SoftPlanes:
        count, planes = (
            len(parameters[1:]) // (len(self._reach) + 1),
            self._spread * parameters[:-1],
        )
        slopes = planes[:-count].reshape(count, -1) / self._reach
        return SoftPlanes(
            slopes, planes[-count:], float(self._spread * np.exp(parameters[-1])), self._hinges
        )

    def _bounds(self, count: int) -> optimize.Bounds:
        rules = self._rules or SlopeRules.of(len(self._reach))
        sides = zip((rules.lowest, rules.highest), (-np.inf, np.inf), SOFTNESS_RANGE, strict=True)
        ends = (
            SoftPlanes(np.tile(slope, (count, 1)), np.full(count, height), softness * self._spread)
            for slope, height, softness in sides
        )
        return optimize.Bounds(*map(self._packed, ends))


def tangents(rough: Smooth, x: Floats, count: int, share: float, spread: float) -> SoftPlanes:
    """A start: this `share` of a rough fit's tangents at some of the points."""
    points = x[np.random.default_rng(0).choice(len(x), count, replace=False)]
    slopes = rough.subgradient(points)
    heights = rough(points) - ((points - rough.centre) * slopes).sum(axis=1)
    return SoftPlanes(share * slopes, share * heights, FIRST_SOFTNESS * spread)


def with_hinges(soft: SoftPlanes, x: Floats, count: int, spread: float) -> SoftPlanes:
    """Small ones, in random directions through random points."""
    rng, (centre, reach) = np.random.default_rng(0), box_of(x)
    slopes = HINGE_SIZE * spread * rng.normal(size=(count, x.shape[1])) / reach / x.shape[1] ** 0.5
    slopes *= np.ptp(x, axis=0) > 0  # A constant column has no unit, and no data to correct it.
    heights = (slopes * (centre - x[rng.integers(len(x), size=count)])).sum(axis=1) / 2
    own = soft.heights - soft.heights.mean()
    return SoftPlanes(np.vstack([slopes, soft.slopes]), np.r_[heights, own], soft.softness, count)
