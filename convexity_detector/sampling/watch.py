"""One output of the simulation, signed so that lower is better, and its replication numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from convexity_detector.sampling.rare_events import REPLICATIONS_TO_TELL, RareEvents
from problems.arrays import Floats
from problems.oracles.ledger import Ledger
from problems.oracles.oracle import Request
from problems.regions.region import Region

ZONE = 10**8
"""Each purpose has so many replications of its own, so a witness is confirmed on unseen ones.

Runs that do not depend on earlier results are then the same for every output and every budget,
and are simulated once.
"""
PURPOSES = ("design", "scatter", "survey", "search", "confirm", "surrogate", "scan", "guard")
ACROSS_THE_REGION = ("design", "scatter", "survey", "scan", "guard")
"""The others stay near a few points, so they say little about rare events elsewhere."""


@dataclass(eq=False)
class Probe:
    ledger: Ledger
    output: int
    region: Region
    seed: int
    is_exact: bool = False
    """Whether the model has drawn no random number wherever that was tested. Every replication
    is then the first, and repeats cost nothing."""
    used: dict[str, int] = field(default_factory=lambda: dict.fromkeys(PURPOSES, 0))

    def __post_init__(self) -> None:
        self.events = RareEvents()
        self.requests: list[Request] = []
        """All that were simulated, but for replications that were chosen for their outcome."""
        self._wide: set[int] = set()
        self._widest: tuple[float, Floats, int] | None = None

    @property
    def sign(self) -> float:
        return -1.0 if self.output == 0 and self.ledger.maximize else 1.0

    @property
    def remaining(self) -> int:
        return self.ledger.remaining

    @property
    def replications(self) -> int:
        """How many different ones have been run across the region."""
        return len(self._wide)

    def within(self, region: Region) -> "Probe":
        """A probe of a smaller region, which takes no replication that this one has used."""
        return replace(self, region=region)

    def generator(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, 2, PURPOSES.index(purpose)])

    def fresh(self, purpose: str, count: int) -> range:
        """Replication numbers that this probe has not used before."""
        first = ZONE * PURPOSES.index(purpose) + self.used[purpose]
        self.used[purpose] += count
        return range(first, first + count)

    def test_exactness(self, points: Floats) -> None:
        self.is_exact = self.ledger.is_exact_at(points)

    def sample(self, points: Floats, replications: range) -> Floats:
        return self.sample_each([Request(points, replications)])[0]

    def sample_each(self, requests: Sequence[Request]) -> list[Floats]:
        asked = [Request(points, range(1)) for points, _ in requests] if self.is_exact else requests
        blocks = [self.sign * block[:, :, self.output] for block in self.ledger.run(asked)]
        self.requests += [request for request in asked if request.runs]
        if self.is_exact:
            return [
                b.repeat(len(r.replications), axis=0) for b, r in zip(blocks, requests, strict=True)
            ]
        for request, block in zip(requests, blocks, strict=True):
            self._watch(request, block)
        return blocks

    def in_rare_events(self, points: Floats) -> Floats:
        """A row for each remembered event: under CRN, what it does at these points."""
        requests = [Request(points, range(j, j + 1)) for j in self.events.replications]
        blocks = [self.sign * block[:, :, self.output] for block in self.ledger.run(requests)]
        return np.vstack([np.empty((0, len(points))), *blocks])

    def was_rare_event(self, points: Floats, replication: int) -> bool:
        """Other replications tell whether an odd result was the function's, or an event's."""
        others = self.fresh("search", REPLICATIONS_TO_TELL)
        blocks = self.sample_each(
            [Request(points, range(replication, replication + 1)), Request(points, others)]
        )
        return self.events.notice(np.vstack(blocks), [replication, *others]) == replication

    def revisit_widest(self, usual: float) -> None:
        """Look again at the replication whose values lay furthest apart, if beyond the `usual`."""
        widest, self._widest = self._widest, None
        if widest is not None and widest[0] > usual:
            self.was_rare_event(widest[1], widest[2])
            self._widest = None

    def _watch(self, request: Request, values: Floats) -> None:
        points, replications = request
        if PURPOSES[replications.start // ZONE] in ACROSS_THE_REGION:
            self._wide.update(replications)
        if len(replications) >= REPLICATIONS_TO_TELL:
            self.events.notice(values, replications)
            return
        widths = values.max(axis=1) - values.min(axis=1)
        row = int(widths.argmax())
        if self._widest is None or widths[row] > self._widest[0]:
            ends = points[[values[row].argmin(), values[row].argmax()]]
            self._widest = float(widths[row]), ends, replications[row]
