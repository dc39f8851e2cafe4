"""All that `PseudoGradientSolver` knows of a problem. A SimOpt `Problem` just needs the methods."""

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from problems.arrays import Floats, Ints


@runtime_checkable
class HasPseudoGradient(Protocol):
    def trace(self) -> Any:
        """What the replication that was just simulated leaves behind."""

    def pseudo_gradient(self, x: Floats, traces: Sequence[Any]) -> Any:
        """Anything that `trial` can use, from the traces of some replications at `x`."""

    def trial(
        self, x: Floats, gradient: Any, size: int, price: float, rng: np.random.Generator
    ) -> Floats | None:
        """A feasible point about `size` unit moves from `x` that promises to be better, or None.

        With a stochastic constraint, better means a lower objective + `price` × constraint, and
        the sum of x must stay the same.
        """


@runtime_checkable
class HasTotals(HasPseudoGradient, Protocol):
    """Needed too by a problem with a stochastic constraint, which a larger sum of x helps meet."""

    def totals(self) -> tuple[int, int]:
        """The least and the largest sum of x that are worth trying."""

    def with_total(self, x: Floats, total: int) -> Floats:
        """A feasible point like `x` that has this sum."""


def apportion(weights: Floats, total: int, least: Ints | int, most: Ints | int) -> Ints:
    """Whole numbers within their limits that add up to `total`, in proportion to `weights`."""
    weights = np.maximum(weights, 1e-9 * weights.max()) if weights.any() else np.ones(len(weights))
    low, high = 0.0, float(np.max(most) / weights.min())
    for _ in range(200):
        middle = (low + high) / 2
        too_many = np.clip(middle * weights, least, most).sum() > total
        low, high = (low, middle) if too_many else (middle, high)
    shares = np.clip(low * weights, least, most)
    counts = np.floor(shares).astype(np.int64)
    remainders = np.where(counts < most, shares - counts, -1)
    counts[np.argsort(-remainders, kind="stable")[: total - counts.sum()]] += 1
    return counts
