"""What a smooth fit minimises: squared errors in its values, and perhaps in its gradients."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from problems.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Gradients:
    """Σ weights[i] × precisions[k] × (∂f/∂x_k at point i − targets[i, k])²."""

    targets: Floats
    weights: Floats
    precisions: Floats

    def weighted(self, errors: Floats) -> Floats:
        return errors * self.weights[:, None] * self.precisions


@dataclass(frozen=True, eq=False)
class Loss:
    """‖contrasts @ f(points) − targets‖², plus the `gradients`' part.

    A contrast is one value over its standard deviation or, where runs share their noise, a
    difference of two. This is generalised least squares.
    """

    contrasts: sparse.csr_array
    targets: Floats
    gradients: Gradients | None = None

    @classmethod
    def weighted(cls, y: Floats, weights: Floats) -> "Loss":
        root = np.sqrt(weights)
        return cls(sparse.diags_array(root, format="csr"), root * y)

    def of_rows(self, rows: Flags) -> "Loss":
        return replace(self, contrasts=self.contrasts[rows], targets=self.targets[rows])

    def __call__(self, values: Floats, slopes: Floats | None = None) -> float:
        return self.with_derivatives(values, slopes)[0]

    def with_derivatives(
        self, values: Floats, slopes: Floats | None
    ) -> tuple[float, Floats, Floats | None]:
        """The loss, and half its derivative in each value and each slope."""
        errors = self.contrasts @ values - self.targets
        total, by_value, by_slope = errors @ errors, errors @ self.contrasts, None
        if self.gradients is not None and slopes is not None:
            misses = slopes - self.gradients.targets
            by_slope = self.gradients.weighted(misses)
            total += np.vdot(by_slope, misses)
        return float(total), by_value, by_slope
