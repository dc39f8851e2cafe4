"""The table of runs, by plan. It follows the table as that grows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from problems.arrays import Flags, Floats, Ints
from problems.study import Study


class Group(NamedTuple):
    """Plans that were run on the same replications."""

    plans: Ints
    outputs: Floats
    """Replications by plans by outputs."""


class Tally:
    def __init__(self, study: Study) -> None:
        self._study, self._blocks_seen = study, 0
        self._places: dict[bytes, int] = {}
        self._groups: dict[range, dict[int, Floats]] = defaultdict(dict)
        self._own: list[dict[range, Floats]] = []
        self.plans: Floats = np.empty((0, len(study.domain.free)))
        self.counts: Floats = np.empty(0)
        self.means: Floats = np.empty((0, 1 + study.limits))
        self.variances: Floats = np.empty((0, 1 + study.limits))
        """Of one replication; 0 where there is only one."""

    def update(self) -> None:
        study, changed = self._study, set[int]()
        blocks = study.blocks_since(self._blocks_seen)
        self._blocks_seen += len(blocks)
        for block in blocks:
            numbers = range(1) if study.is_exact else block.replications
            plans = block.points[:, study.domain.free] + 0.0
            for plan, outputs in zip(plans, block.outputs.swapaxes(0, 1), strict=True):
                place = self._places.setdefault(plan.tobytes(), len(self._places))
                self._own += [{}] * (place == len(self._own))
                for new in _without(numbers, self._own[place]):
                    own = outputs[new.start - numbers.start : new.stop - numbers.start]
                    self._own[place][new] = self._groups[new][place] = own
                    changed.add(place)
        self._sum_up(changed)

    def places(self, plans: Floats) -> Ints:
        """−1 for those that have not been run."""
        return np.array([self._places.get(plan.tobytes(), -1) for plan in plans], dtype=np.int64)

    def outputs(self, place: int) -> Floats:
        return np.vstack(list(self._own[place].values()))

    def samples(self, place: int) -> dict[range, Floats]:
        return self._own[place]

    def groups(self, places: Ints) -> Iterator[Group]:
        """Among these plans, which are numbered by their order here."""
        numbers = dict(zip(places.tolist(), range(len(places)), strict=True))
        for group in self._groups.values():
            if known := [place for place in group if place in numbers]:
                plans = np.array([numbers[place] for place in known])
                yield Group(plans, np.stack([group[place] for place in known], axis=1))

    @property
    def is_silent(self) -> Flags:
        """For each output, whether its replications have always agreed."""
        has_repeats = self._study.is_exact or bool((self.counts > 1).any())
        return np.asarray(~self.variances.any(axis=0) & has_repeats)

    def _sum_up(self, changed: set[int]) -> None:
        if new := list(self._places)[len(self.plans) :]:
            self.plans = np.vstack([self.plans, *map(np.frombuffer, new)])
            self.counts = np.pad(self.counts, (0, len(new)))
            self.means = np.pad(self.means, ((0, len(new)), (0, 0)))
            self.variances = np.pad(self.variances, ((0, len(new)), (0, 0)))
        for place in changed:
            outputs = self.outputs(place)
            rises = outputs - outputs[0]  # So that equal values have no variance at all.
            self.counts[place], self.means[place] = len(outputs), outputs[0] + rises.mean(axis=0)
            self.variances[place] = rises.var(axis=0, ddof=int(len(outputs) > 1))


def _without(numbers: range, known: Iterable[range]) -> list[range]:
    parts = [numbers]
    for own in known:
        before = (range(part.start, min(part.stop, own.start)) for part in parts)
        after = (range(max(part.start, own.stop), part.stop) for part in parts)
        parts = [part for part in (*before, *after) if part]
    return parts
