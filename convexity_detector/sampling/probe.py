"""One output of the simulation, signed so that lower is better, and its replication numbers."""

from collections.abc import Sequence

import numpy as np

from convexity_detector.sampling.rare_events import Shocks
from problems.arrays import Floats
from problems.oracles.ledger import Ledger
from problems.oracles.oracle import Request
from problems.regions.region import Region

ZONE = 10**8
"""Each stage draws on replications of its own, so a witness is confirmed on unseen ones.

The design has zone 0. Stages that do not adapt are then the same for every output, and are
simulated once for all of them.
"""
LAP_OFFSET = 10**6
"""Within a zone; far more replications than a first lap can use."""
STAGES = ("design", "scan", "survey", "search", "confirm", "surrogate")


class Probe:
    def __init__(
        self,
        ledger: Ledger,
        output: int,
        region: Region,
        seed: int,
        lap: int = 0,
        unused: dict[str, int] | None = None,
    ) -> None:
        self.ledger, self.output, self.region, self.seed = ledger, output, region, seed
        self.sign = -1.0 if output == 0 and ledger.maximize else 1.0
        self.shocks = Shocks()
        self.begin_lap(lap)
        self._next: dict[str, int] = unused or self._next

    def begin_lap(self, lap: int) -> None:
        """Move to random numbers of the lap's own, which are again the same for every output."""
        self._lap = lap
        self._next = {stage: ZONE * k + lap * LAP_OFFSET for k, stage in enumerate(STAGES)}

    @property
    def remaining(self) -> int:
        return self.ledger.remaining

    def within(self, region: Region) -> "Probe":
        """A probe of a smaller region, which takes no replication that this one has used."""
        return Probe(self.ledger, self.output, region, self.seed, self._lap, self._next)

    def generator(self, stage: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, 2, STAGES.index(stage) + self._lap * len(STAGES)])

    def fresh(self, stage: str, count: int) -> range:
        """Replication numbers that this probe has not used before."""
        self._next[stage] += count
        return range(self._next[stage] - count, self._next[stage])

    def sample(self, points: Floats, replications: range) -> Floats:
        return self.sample_each([Request(points, replications)])[0]

    def sample_each(self, requests: Sequence[Request]) -> list[Floats]:
        blocks = [self.sign * block[:, :, self.output] for block in self.ledger.run(requests)]
        for block in blocks:
            self.shocks.notice(block)
        return blocks
