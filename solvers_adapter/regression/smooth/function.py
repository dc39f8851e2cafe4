"""A smooth function that is convex by construction."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from problems.arrays import Floats

ROWS_AT_ONCE = 4000
LARGEST_EXPONENT = 36
"""Beyond it a share is 0 or 1 to rounding, and exp() would be slow or overflow."""
MOST_DESCENTS, LEVEL_ENOUGH = 5, 1e-6
"""L-BFGS-B can report success on a slope. Started afresh from there, it goes on."""


@dataclass(frozen=True, eq=False)
class Bends:
    """Each has a second derivative of 1 along its direction, between its two ends, and 0 elsewhere.

    So any sum of them with weights of at least 0 is convex, and has a continuous gradient.
    """

    directions: Floats
    starts: Floats
    widths: Floats

    def __call__(self, x: Floats) -> Floats:
        past = x @ self.directions.T - self.starts
        slopes = past.clip(0, self.widths)
        return slopes * (past - slopes / 2)

    def slopes(self, x: Floats) -> Floats:
        """Of each, along its own direction."""
        return (x @ self.directions.T - self.starts).clip(0, self.widths)


@dataclass(frozen=True, eq=False)
class SoftPlanes:
    """Maxima of planes with their edges rounded off, as in softness × log Σ exp(plane / softness).

    Each of the first `hinges` planes is in a maximum with 0, and the rest are in one together.
    """

    slopes: Floats
    heights: Floats
    softness: float
    hinges: int = 0

    @classmethod
    def none(cls, dim: int) -> "SoftPlanes":
        return cls(np.zeros((1, dim)), np.zeros(1), 1.0)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        """The sum of the maxima, and each plane's share in its own (a row for each plane)."""
        shares = (self.slopes / self.softness).astype(x.dtype) @ x.T
        shares += (self.heights[:, None] / self.softness).astype(x.dtype)
        alone, together = shares[: self.hinges], shares[self.hinges :]
        top, beyond = together.max(axis=0), np.maximum(alone - LARGEST_EXPONENT, 0).sum(axis=0)
        together -= top
        np.exp(shares.clip(-LARGEST_EXPONENT, LARGEST_EXPONENT, out=shares), out=shares)
        total, totals = together.sum(axis=0), 1 + alone
        together /= total
        alone /= totals
        return self.softness * (top + np.log(total) + beyond + np.log(totals).sum(axis=0)), shares


@dataclass(frozen=True, eq=False)
class Smooth:
    """level + slope · u + curvatures · bends(u) + soft(u), where u = x − centre."""

    centre: Floats
    level: float
    slope: Floats
    bends: Bends
    curvatures: Floats
    soft: SoftPlanes

    def __call__(self, x: Floats) -> Floats:
        return self.level + np.concatenate(
            [
                u @ self.slope + self.bends(u) @ self.curvatures + self.soft.evaluate(u)[0]
                for u in self._blocks(x)
            ]
        )

    def subgradient(self, x: Floats) -> Floats:
        return self.slope + np.vstack(
            [
                (self.bends.slopes(u) * self.curvatures) @ self.bends.directions
                + self.soft.evaluate(u)[1].T @ self.soft.slopes
                for u in self._blocks(x)
            ]
        )

    def minimum(self, lower: Floats, upper: Floats) -> Floats:
        """A lowest point in the box."""
        width, middle = upper - lower, (lower + upper)[None] / 2
        ends = np.array([lower, upper])
        level, size = self(middle)[0], np.abs(self.subgradient(ends) * width).max() or 1.0

        def scaled(unit: Floats) -> tuple[float, Floats]:
            x = (lower + unit * width)[None]
            return (self(x)[0] - level) / size, self.subgradient(x)[0] * width / size

        unit, options = np.full(len(width), 0.5), {"ftol": 0, "gtol": 1e-12}
        for _ in range(MOST_DESCENTS):
            found = optimize.minimize(
                scaled, unit, jac=True, bounds=optimize.Bounds(0, 1), options=options
            )
            unit = found.x
            if np.abs(np.clip(unit - found.jac, 0, 1) - unit).max() <= LEVEL_ENOUGH:
                break
        return np.clip(lower + unit * width, lower, upper)

    def raised(self, by: float) -> "Smooth":
        return replace(self, level=float(self.level + by))

    def _blocks(self, x: Floats) -> list[Floats]:
        return np.array_split(x - self.centre, 1 + len(x) // ROWS_AT_ONCE)
