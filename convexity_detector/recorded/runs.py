"""Runs that were made elsewhere, arranged by point and replication whatever their order."""

from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats

FEWEST_DISTINCT = 3
"""Two values that come equally often may just be a fair coin's."""


@dataclass(frozen=True, eq=False)
class Recorded:
    points: Floats
    runs: list[Floats]
    """For each point. If `shared`, the k-th run of every point is the same replication."""
    shared: bool

    @property
    def replications(self) -> int:
        return min(map(len, self.runs))

    @property
    def is_one_path(self) -> bool:
        """Whether there are several replications, all the same."""
        return self.replications > 1 and not any(np.ptp(runs) for runs in self.runs)

    def without_copies(self) -> "Recorded":
        """Each run once, if every one is there equally often, as when a few seeds were reused."""
        samples = [np.column_stack(self.runs)] if self.shared else self.runs
        counts = np.concatenate([np.unique(s, axis=0, return_counts=True)[1] for s in samples])
        if np.ptp(counts) or counts[0] == 1 or self.replications < FEWEST_DISTINCT * counts[0]:
            return self
        distinct = [np.unique(sample, axis=0) for sample in samples]
        return Recorded(self.points, list(distinct[0].T) if self.shared else distinct, self.shared)

    def shuffled(self, rng: np.random.Generator) -> "Recorded":
        """In an order that owes nothing to the table's rows, which may be sorted by value."""
        order = rng.permutation(self.replications)
        runs = [r[order] if self.shared else rng.permutation(np.sort(r)) for r in self.runs]
        return Recorded(self.points, runs, self.shared)

    def split(self, share: float) -> tuple["Recorded", "Recorded"]:
        """Two parts with no replication in common; the first has about this share."""
        parts = [np.split(runs, [max(1, int(share * len(runs)))]) for runs in self.runs]
        first, second = (list(side) for side in zip(*parts, strict=True))
        return Recorded(self.points, first, self.shared), Recorded(self.points, second, self.shared)

    def matrix(self) -> Floats:
        """Replications by points. A point with more runs than the fewest has them summed in
        batches, scaled so that its column keeps its mean and standard error."""
        rows, columns = self.replications, []
        for runs in self.runs:
            if len(runs) > rows:
                batches = np.bincount(np.arange(len(runs)) % rows, runs - runs.mean())
                runs = runs.mean() + batches * rows / len(runs)
            columns.append(runs)
        return np.column_stack(columns)
