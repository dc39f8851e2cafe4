"""Rungs of replications, which all plans climb in the same order and so have in common."""

import itertools

import numpy as np

from problems.study import Request, Study

FIRST_RUNG, RUNS_FOR_A_REPLICATION = (2, 4), 300
"""A new plan's replications: the range, and the runs of the study that buy one more."""
GROWTH = 0.5
"""Each later rung adds this share of the replications so far."""

Wanted = dict[bytes, int]
"""The rungs that each plan should have, by its bytes."""


class Ladder:
    def __init__(self, study: Study, earlier: "Ladder | None" = None) -> None:
        """It goes on with an `earlier` one, from another share of the same study."""
        self._study, self.runs = study, 0
        first = int(np.clip(study.affordable // RUNS_FOR_A_REPLICATION, *FIRST_RUNG))
        self.rungs: list[range] = earlier.rungs if earlier else [self._take(first)]
        self.reached: Wanted = earlier.reached if earlier else {}

    @property
    def first(self) -> int:
        """The replications of the first rung."""
        return len(self.rungs[0])

    def climb(self, wanted: Wanted) -> None:
        batch = [
            Request(self._study.in_full(np.frombuffer(key))[None], self._rung(rung))
            for key, rungs in wanted.items()
            for rung in range(self.reached.get(key, 0), rungs)
        ]
        if batch:
            self._study.run(batch)
        self.runs += self.cost(wanted)
        self.reached |= {key: max(own, self.reached.get(key, 0)) for key, own in wanted.items()}

    def cost(self, wanted: Wanted) -> int:
        owed = (range(self.reached.get(key, 0), rungs) for key, rungs in wanted.items())
        return sum(len(self._rung(rung)) for own in owed for rung in own)

    def rungs_for(self, count: int) -> int:
        """The fewest that hold so many replications."""
        totals = itertools.accumulate(len(self._rung(rung)) for rung in itertools.count())
        wanted = self._study.replications_in(count)
        return next(rungs for rungs, total in enumerate(totals, 1) if total >= wanted)

    def _rung(self, number: int) -> range:
        while len(self.rungs) <= number:
            self.rungs.append(self._take(max(self.first, int(GROWTH * sum(map(len, self.rungs))))))
        return self.rungs[number]

    def _take(self, count: int) -> range:
        return self._study.fresh(self._study.replications_in(count))
