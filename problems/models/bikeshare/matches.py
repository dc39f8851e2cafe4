"""The six-change pseudo-gradient, and Heuristic 9, which matches changes into feasible moves."""

import copy
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from problems.arrays import Ints
from problems.models.bikeshare.simulation import Trace, replayed_failures

CHANGES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1))
"""C1 to C6, in bikes and docks."""
MATCHES = ((0, 1), (2, 3), (4, 5), (5, 0, 2), (4, 1, 3))
"""M1 to M5: changes, each at another station, that leave both totals as they were."""
STATIONS_PER_CHOICE = 466 / 30
"""The thesis draws from the best 30 of its 466 stations."""
LEAST_GAIN = 1e-9


class Allocation:
    """Bikes and docks by station, which only ever change in ways that are feasible."""

    def __init__(self, x: np.ndarray, dock_limits: tuple[int, int]) -> None:
        self.bikes, self.docks = np.array(x, dtype=np.int64).reshape(2, -1)
        self.dock_limits = dock_limits

    @property
    def x(self) -> Ints:
        return np.r_[self.bikes, self.docks]

    def allows(self, station: int, bikes: int, docks: int) -> bool:
        bikes, docks = self.bikes[station] + bikes, self.docks[station] + docks
        return bool(0 <= bikes <= docks and self.dock_limits[0] <= docks <= self.dock_limits[1])

    def change(self, station: int, bikes: int, docks: int) -> None:
        self.bikes[station] += bikes
        self.docks[station] += docks


class Differences:
    """What each change at each station would add to a cost that is a sum over stations."""

    def __init__(self, allocation: Allocation, cost: Callable[[int, int, int], float]) -> None:
        self.allocation, self.cost = allocation, cost
        self.table = np.empty((len(CHANGES), len(allocation.bikes)))
        """Infinite where the change is infeasible."""
        for station in range(len(allocation.bikes)):
            self._measure(station)

    @classmethod
    def from_traces(cls, allocation: Allocation, traces: Sequence[Trace]) -> "Differences":
        before = np.cumsum([0, *(len(trace.signs) for trace in traces[:-1])])
        offsets = np.array([trace.offsets for trace in traces]) + before[:, None]
        signs = np.concatenate([trace.signs for trace in traces])
        return cls(allocation, partial(replayed_failures, offsets, signs))

    def trial(self, matches: int, rng: np.random.Generator) -> Ints | None:
        """Heuristic 9. Unlike the thesis's, it makes only matches that promise a gain."""
        moved = copy.copy(self)
        moved.allocation, moved.table = copy.deepcopy(self.allocation), self.table.copy()
        choices, made = max(2, round(len(self.table[0]) / STATIONS_PER_CHOICE)), 0
        while made < matches:
            for among in (choices, max(1, choices // 4), 1):
                options = [moved.pick(MATCHES[k], among, rng) for k in rng.permutation(5)]
                if gainful := [option for option in options if option[0] < -LEAST_GAIN]:
                    break
            else:
                break
            moved.make(gainful[0][1])
            made += 1
        return moved.allocation.x if made else None

    def descend(self) -> Ints:
        """The best match, again and again, until none gains."""
        rng = np.random.default_rng(0)
        while True:
            turns = (match[k:] + match[:k] for match in MATCHES for k in range(len(match)))
            change, moves = min(self.pick(match, 1, rng) for match in turns)
            if change >= -LEAST_GAIN:
                return self.allocation.x
            self.make(moves)

    def pick(
        self, match: tuple[int, ...], among: int, rng: np.random.Generator
    ) -> tuple[float, list[tuple[int, int]]]:
        """For each change, one of the stations that it suits best; and the sum of their effects."""
        total, moves = 0.0, list[tuple[int, int]]()
        for change in match:
            effects = self.table[change].copy()
            effects[[station for station, _ in moves]] = np.inf
            rank = min(int(rng.integers(among)), len(effects) - 1)
            station = int(np.argsort(effects, kind="stable")[rank])
            total += effects[station]
            moves.append((station, change))
        return total, moves

    def make(self, moves: list[tuple[int, int]]) -> None:
        for station, change in moves:
            self.allocation.change(station, *CHANGES[change])
            self._measure(station)

    def _measure(self, station: int) -> None:
        allocation = self.allocation
        bikes, docks = int(allocation.bikes[station]), int(allocation.docks[station])
        now = self.cost(station, bikes, docks)
        self.table[:, station] = [
            self.cost(station, bikes + b, docks + d) - now
            if allocation.allows(station, b, d)
            else np.inf
            for b, d in CHANGES
        ]
