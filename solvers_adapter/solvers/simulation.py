"""A simulation as a search sees it: free variables in, losses out, and a limit on the runs."""

import contextlib
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from problems.arrays import Floats
from problems.regions.domain import Domain


class Source(Protocol):
    """Where the runs come from: a SimOpt experiment, or the ledger of `solve`."""

    start: Floats
    rng: np.random.Generator

    @property
    def domain(self) -> Domain: ...
    @property
    def constraints(self) -> int:
        """How many stochastic ones there are."""

    @property
    def remaining(self) -> int: ...
    def refresh(self) -> None:
        """Move on to replications that no point has had. Until then, all points share theirs."""

    def run(self, points: Floats, count: int, *, with_gradients: bool = False) -> Floats:
        """Points by replications by: the loss, the constraints, and the loss's gradient."""

    def recommend(self, x: Floats) -> None: ...
    def random_solutions(self, count: int) -> Floats: ...


class Simulation:
    """Variables that are fixed, or that equalities determine, are left out of its points."""

    def __init__(self, source: Source, start: Floats | None = None) -> None:
        self.source, self.domain, self.rng = source, source.domain, source.rng
        domain = self.domain
        self.lower, self.upper, self.integer = domain.lower, domain.upper, domain.integer
        start = source.start if start is None else start
        self.start = start[domain.free].clip(self.lower, self.upper)
        self.used, self._kept_back = 0, 0

    @property
    def remaining(self) -> int:
        return self.source.remaining - self._kept_back

    @contextlib.contextmanager
    def capped(self, runs: float) -> Iterator[None]:
        """Meanwhile `remaining` starts from at most so many."""
        before = self._kept_back
        self._kept_back += max(0, self.remaining - int(runs))
        try:
            yield
        finally:
            self._kept_back = before

    def refresh(self) -> None:
        self.source.refresh()

    def outputs(self, points: Floats | list[Floats], count: int) -> Floats:
        """Points by replications by the loss and each stochastic constraint."""
        self.used += len(points) * count
        return self.source.run(np.array([self.domain.full(z) for z in points]), count)

    def losses(self, z: Floats, count: int) -> Floats:
        return self.outputs([z], count)[0, :, 0]

    def with_gradients(self, z: Floats, count: int) -> tuple[Floats, Floats]:
        self.used += count
        (rows,) = self.source.run(self.domain.full(z)[None], count, with_gradients=True)
        return rows[:, 0], rows[:, 1 + self.source.constraints :] @ self.domain.embedding

    def recommend(self, z: Floats) -> None:
        self.source.recommend(self.domain.full(z))

    def random_solutions(self, count: int) -> Floats:
        return self.source.random_solutions(count)[:, self.domain.free]
