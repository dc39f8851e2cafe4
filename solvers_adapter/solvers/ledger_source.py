"""Runs for a search from a ledger, so that they are counted, stored and shared among workers."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from problems.arrays import Floats
from problems.oracles.ledger import Ledger
from problems.oracles.oracle import Request
from problems.regions.domain import Domain


@dataclass(eq=False)
class Replications:
    """Hands out numbers that nothing else has had."""

    unused: int

    def take(self, count: int) -> range:
        self.unused += count
        return range(self.unused - count, self.unused)


@dataclass(eq=False)
class LedgerSource:
    ledger: Ledger
    replications: Replications
    domain: Domain
    start: Floats
    draw: Callable[[int, np.random.Generator], Floats]
    """Random solutions."""
    rng: np.random.Generator
    runs: int
    """The most that it may ask for."""
    is_exact: bool = False
    """Whether the model has no randomness. Every replication is then the first, at no cost."""
    used: int = 0
    path: list[tuple[int, Floats]] = field(default_factory=list)
    """Each recommendation, with the ledger's runs by then."""

    def __post_init__(self) -> None:
        self._block = self.replications.take(0)

    @property
    def constraints(self) -> int:
        return len(self.ledger.outputs) - 1

    @property
    def remaining(self) -> int:
        return min(self.runs - self.used, self.ledger.remaining)

    def refresh(self) -> None:
        self._block = self.replications.take(0)

    def run(self, points: Floats, count: int, *, with_gradients: bool = False) -> Floats:
        first, ledger = self._block.start, self.ledger
        self.replications.take(max(0, first + count - self.replications.unused))
        (rows,) = ledger.run(
            [Request(points, range(1) if self.is_exact else range(first, first + count))]
        )
        self.used += len(points) * count
        # A run that version 0.1 stored has no gradient.
        rows = np.nan_to_num(rows * ledger.signs)[
            :, :, : None if with_gradients else len(ledger.outputs)
        ]
        return rows.repeat(count // len(rows), axis=0).swapaxes(0, 1)

    def recommend(self, x: Floats) -> None:
        if not self.path or (self.path[-1][1] != x).any():
            self.path.append((self.ledger.spent, x))

    def random_solutions(self, count: int) -> Floats:
        return self.draw(count, self.rng)
