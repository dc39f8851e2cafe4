"""The step of an output in any unit: what divides all differences within a replication.

Differences are blind to an offset, and to noise that is added after the rounding.
"""

from dataclasses import dataclass, field

import numpy as np

from problems.arrays import Floats

MISFIT = 0.02
"""Of a step: room for float error, even that of single precision or of a large sum taken off."""
FEWEST_DIFFERENCES = 8
"""Distinct, and not 0. So many hardly fit a step by chance, and a plateau has fewer."""
FEWEST_STEPS = 20
"""In the largest difference. A shorter staircase is more likely the model's own."""
FINEST = 1e-7
"""Of the largest difference. The allowance for a model's precision mostly covers finer steps."""
KEPT = 48
"""Differences from which to find the step again, if a later one does not fit."""


@dataclass(frozen=True)
class Divisor:
    size: float = np.inf
    """Infinite until there are enough differences, and 0 once nothing divides them."""
    is_fine: bool = False
    kept: tuple[float, ...] = field(default=(0.0,), compare=False)

    @property
    def step(self) -> float:
        """0 unless rounding is a likely cause."""
        return self.size if self.is_fine else 0.0

    def including(self, tables: list[Floats], error: float) -> "Divisor":
        """A table has a row for each replication. Floats may move a difference by `error`."""
        if not self.size:
            return self
        new = [(table - table.min(axis=1, keepdims=True)).ravel() for table in tables]
        differences = np.union1d(np.concatenate(new), self.kept)
        finest = FINEST * differences[-1]
        distinct = differences[np.diff(differences, prepend=-np.inf) > finest + error]
        kept = distinct[np.linspace(0, len(distinct) - 1, min(KEPT, len(distinct))).astype(int)]
        size = self.size
        if len(kept) > FEWEST_DIFFERENCES and (size == np.inf or not divides(size, differences)):
            likely = _candidates(np.sort(np.diff(kept)), finest)[:KEPT]
            size = next((float(step) for step in likely if divides(step, differences)), 0.0)
        return Divisor(size, bool(differences[-1] >= FEWEST_STEPS * size), tuple(kept.tolist()))


def divides(step: float, differences: Floats) -> bool:
    multiples = differences / step
    return bool((np.abs(multiples - multiples.round()) <= MISFIT).all())


def _candidates(gaps: Floats, finest: float) -> Floats:
    """The whole fractions of the smallest gap that fit the others, coarsest first.

    Each gap sharpens the step for the next and larger one. Euclid's algorithm would blur it.
    """
    length, counts = gaps[0], np.arange(1.0, gaps[0] / finest)
    for gap in gaps[1:]:
        added = (gap * counts / length).round()
        length, counts = length + gap, counts + added
        counts = counts[np.abs(gap * counts / length - added) <= 2 * MISFIT]
    return length / counts
