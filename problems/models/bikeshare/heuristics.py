"""Heuristics 4 to 7, which move bikes and docks between lists of the stations that fail most.

They are one rule with two switches: whether the lists tell morning from afternoon (5 and 7), and
whether docks may move (6 and 7). Where the thesis leaves the totals to chance, the quiet stations
make up the difference.
"""

import copy
from collections.abc import Sequence

import numpy as np

from problems.arrays import Floats, Ints
from problems.models.bikeshare.matches import CHANGES, MATCHES, Allocation
from problems.models.bikeshare.simulation import Trace

LIST_LENGTH = 20
MOST_MOVED = 3
SELDOM = 0.5
"""Failures a day, below which a station does not count as running empty or full."""


class StationLists:
    def __init__(
        self, allocation: Allocation, traces: Sequence[Trace], *, whole_day: bool, docks_move: bool
    ) -> None:
        self.allocation, self.docks_move = allocation, docks_move
        failures = np.mean([trace.failures for trace in traces], axis=0)
        (empty_am, empty_pm), (full_am, full_pm) = failures.transpose(1, 2, 0)
        self.quiet = np.argsort(failures.sum(axis=(1, 2)), kind="stable")[:LIST_LENGTH]
        """statC."""
        self.lists = [
            (_worst(empty_am + empty_pm), 1, False),
            (_worst(full_am + full_pm), -1, False),
        ]
        """Stations, whether they gain or lose bikes, and whether they gain docks in any case."""
        if whole_day:
            self.lists = [
                (_worst(empty_am * (full_pm < SELDOM)), 1, False),  # statEA
                (_worst(empty_pm * (full_am < SELDOM)), 1, False),  # statEP
                (_worst(full_am * (empty_pm < SELDOM)), -1, False),  # statFA
                (_worst(full_pm * (empty_am < SELDOM)), -1, False),  # statFP
                (_worst(np.minimum(full_am, empty_pm)), 1, True),  # statBI
                (_worst(np.minimum(empty_am, full_pm)), -1, True),  # statBD
            ]

    def trial(self, size: int, rng: np.random.Generator) -> Ints | None:
        moved, amount = copy.deepcopy(self.allocation), min(size, MOST_MOVED)
        for stations, sign, gains_docks in self.lists:
            if not len(stations):
                continue
            station = int(rng.choice(stations))
            if self.docks_move and gains_docks:
                self._from_quiet(moved, station, 0, amount, rng)
            if moved.allows(station, sign * amount, 0):
                moved.change(station, sign * amount, 0)
            elif self.docks_move:
                self._from_quiet(moved, station, amount * (sign > 0), amount, rng)
        surplus = int(moved.bikes.sum() - self.allocation.bikes.sum())
        for station in [*rng.permutation(self.quiet), *rng.permutation(len(moved.bikes))]:
            if surplus and moved.allows(station, step := -amount * int(np.sign(surplus)), 0):
                moved.change(station, step, 0)
                surplus += step
        return self.allocation.x if surplus else moved.x

    def _from_quiet(
        self, moved: Allocation, station: int, bikes: int, docks: int, rng: np.random.Generator
    ) -> None:
        givers = [k for k in self.quiet if k != station and moved.allows(k, -bikes, -docks)]
        if givers and moved.allows(station, bikes, docks):
            moved.change(int(rng.choice(givers)), -bikes, -docks)
            moved.change(station, bikes, docks)


class RandomMatches:
    """Heuristic 9's moves with no pseudo-gradient to choose them: the baseline for the others."""

    def __init__(self, allocation: Allocation) -> None:
        self.allocation = allocation

    def trial(self, size: int, rng: np.random.Generator) -> Ints | None:
        moved = copy.deepcopy(self.allocation)
        for match in (MATCHES[k] for k in rng.integers(len(MATCHES), size=size)):
            moves = list(zip(rng.permutation(len(moved.bikes)), match, strict=False))
            if len(moves) == len(match) and all(moved.allows(k, *CHANGES[c]) for k, c in moves):
                for station, change in moves:
                    moved.change(station, *CHANGES[change])
        return moved.x


def _worst(failures: Floats) -> Ints:
    order = np.argsort(-failures, kind="stable")[:LIST_LENGTH]
    return order[failures[order] > 0]
