"""Follows one output's table of runs, and notices its grain and its rare events."""

import numpy as np

from convexity_detector.sampling.grain import Grain
from convexity_detector.sampling.rare_events import REPLICATIONS_TO_TELL, RareEvents
from problems.arrays import Floats
from problems.study import Block, Request, Study
from problems.study.replications import series_of

ACROSS_THE_REGION = ("design", "scatter", "survey", "scan", "guard")
"""The other series stay near a few points, so they say little about rare events elsewhere."""


class Watch:
    def __init__(self, study: Study, origin: float = 0.0) -> None:
        """`origin` is the output where the model itself returns 0."""
        self.study, self._events, self._blocks_read = study, RareEvents(), 0
        self._wide: set[int] = set()
        self._widest: tuple[float, Floats, int] | None = None
        self._grain, self._blocks_in_grain = Grain(origin), 0

    @property
    def grain(self) -> Grain:
        if not self._grain.is_continuous and (
            new := self.study.blocks_since(self._blocks_in_grain)
        ):
            self._blocks_in_grain += len(new)
            tables = [block.outputs[:, :, self.study.output] for block in new]
            self._grain = self._grain.including(*tables)
        return self._grain

    @property
    def events(self) -> RareEvents:
        self._catch_up()
        return self._events

    @property
    def replications(self) -> int:
        """How many different ones have been run across the region."""
        self._catch_up()
        return len(self._wide)

    def in_rare_events(self, points: Floats) -> Floats:
        """A row for each remembered event: under CRN, what it does at these points."""
        batch = [Request(points, range(j, j + 1)) for j in self.events.replications]
        blocks = self.study.run(batch, is_listed=False)
        rows = [block.outputs[:, :, self.study.output] for block in blocks]
        return np.vstack([np.empty((0, len(points))), *rows])

    def was_rare_event(self, points: Floats, replication: int) -> bool:
        """Other replications tell whether an odd result was the function's, or an event's."""
        others = self.study.planned(REPLICATIONS_TO_TELL, "search")
        blocks = self.study.sample_each(
            [Request(points, range(replication, replication + 1)), Request(points, others)]
        )
        return self.events.notice(np.vstack(blocks), [replication, *others]) == replication

    def revisit_widest(self, usual: float) -> None:
        """Look again at the replication whose values lay furthest apart, if beyond the `usual`."""
        self._catch_up()
        if self._widest is not None and self._widest[0] > usual:
            self.was_rare_event(*self._widest[1:])
        self._widest = None

    def _catch_up(self) -> None:
        for block in self.study.blocks_since(self._blocks_read):
            self._blocks_read += 1
            if not block.is_exact:
                self._read(block)

    def _read(self, block: Block) -> None:
        replications, values = block.replications, block.outputs[:, :, self.study.output]
        if series_of(replications) in ACROSS_THE_REGION:
            self._wide.update(replications)
        if len(replications) >= REPLICATIONS_TO_TELL:
            self._events.notice(values, replications)
            return
        widths = values.max(axis=1) - values.min(axis=1)
        row = int(widths.argmax())
        if self._widest is None or widths[row] > self._widest[0]:
            ends = block.points[[values[row].argmin(), values[row].argmax()]]
            self._widest = float(widths[row]), ends, replications[row]
