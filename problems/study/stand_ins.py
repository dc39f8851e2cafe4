"""How a study carries on without the runs that fail.

Methods need a number at every point of a replication. Where a run has failed, a spare replication
stands in: the first of a fixed sequence that finishes at that point. The numbers at a point are
then independent draws from its runs that finish, whatever the failures depend on. A replication
that fails everywhere gets the same spare everywhere, so the points still share random numbers.

One that fails at a single point does not, and a search would take that jump for a slope. So a
search may borrow: it takes the replication at the nearest point where it finished, and from the
spare only the step between the two points. That has the same mean unless the replications that fail
are unlike the others. Once that shows, there are no more loans. But it may not show, so no claim,
and no part of a check, rests on one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from problems.arrays import Floats
from problems.errors import ModelError
from problems.oracles.oracle import Request
from problems.study.failures import Failure, RunKey
from problems.study.replications import spare_for
from problems.study.store import Store

FAILURES_WITHOUT_A_FINISH, MOST_SPARES = 25, 200
"""Either shows that a point as good as never finishes."""
SPARES_TO_BORROW_FROM = 4
ERRORS_OF_A_LEAN = 3.5
TINY_STEP = 1e-6
"""Of a variable's range."""
Run = tuple[Floats, int]
Loan = tuple[Floats, int, Floats]
"""A run that failed, and the nearest point where its replication finished."""
Spend = Callable[[list[Request]], None]


class NothingFinishes(ModelError):
    """At some point, or on some replication."""


class StandIns:
    def __init__(self, store: Store, scale: Floats) -> None:
        self.is_borrowing = False
        self.splits_replications = False
        """Whether one has finished at some points and failed at others."""
        self._store, self._scale = store, np.where(scale > 0, scale, 1)
        self._spares: dict[RunKey, int] = {}
        self._borrowed: dict[RunKey, Floats] = {}
        # Only what this study asked for, so that the runs in a folder change nothing.
        self._asked_on: dict[int, list[Floats]] = defaultdict(list)
        self._finishing: set[bytes] = set()
        self._leans: dict[int, Floats] = {}
        self._levels = [set[float]() for _ in range(store.oracle.width)]

    @property
    def lean(self) -> Floats:
        """For each output: 1 if replications that fail somewhere are clearly higher than others
        where they finish, -1 if lower, and 0 if that has not shown."""
        signs = np.reshape(list(self._leans.values()), (-1, self._store.oracle.width))
        total, count = signs.sum(axis=0), np.abs(signs).sum(axis=0)
        is_clear = np.abs(total) > ERRORS_OF_A_LEAN * np.sqrt(count)
        return (np.sign(total) * is_clear)[: len(self._store.oracle.outputs)]

    def has(self, point: Floats, replication: int) -> bool:
        """Whether that run finished, or has its spare."""
        run = point.tobytes(), replication
        return run not in self._store.failed or run in self._spares

    def in_place_of(self, run: RunKey) -> RunKey:
        """Its spare, or else the run itself."""
        return run[0], self._spares.get(run, run[1])

    def fill(self, batch: Sequence[Request], values: list[Floats], spend: Spend) -> None:
        """Replaces each NaN row of `values`."""
        holes = []
        for (points, replications), own in zip(batch, values, strict=True):
            is_failed = np.isnan(own[:, :, 0])
            self._finishing.update(x.tobytes() for x in points[~is_failed.all(axis=0)])
            for levels, column in zip(self._levels, own[~is_failed].T, strict=True):
                levels.update(np.unique(column)[:3] if len(levels) < 3 else ())
            for number, row in zip(replications, is_failed, strict=True):
                self._asked_on[number].append(points[~row] if row.any() else points)
            holes += [(own[j, k], (points[k], replications[j])) for j, k in np.argwhere(is_failed)]
        if not (runs := [run for _, run in holes]):
            return
        self._find_spares(runs, spend)
        anchors = [self._nearest_finish(*run) for run in runs]
        self.splits_replications |= any(anchor is not None for anchor in anchors)
        for (point, number), anchor in zip(runs, anchors, strict=True):
            if anchor is not None and number not in self._leans:
                self._compare_with_a_neighbour(point, number, anchor)
        if may_borrow := self.is_borrowing and not self.lean.any():
            self._borrow(runs, anchors, spend)
        has_two_levels = [len(levels) < 3 for levels in self._levels]  # A loan would add others.
        for row, (point, number) in holes:
            run = point.tobytes(), number
            row[:] = self._at(point, self._spares[run])
            if may_borrow and run in self._borrowed:
                row[:] = np.where(has_two_levels, row, self._borrowed[run])

    def _find_spares(self, runs: list[Run], spend: Spend) -> None:
        waiting = {(x.tobytes(), j): x for x, j in runs if not self.has(x, j)}
        failures = Counter(key for key, _ in waiting)
        for depth in range(1, MOST_SPARES + 1):
            for (key, number), point in waiting.items():
                is_hopeless = (
                    key not in self._finishing and failures[key] >= FAILURES_WITHOUT_A_FINISH
                )
                if is_hopeless or depth == MOST_SPARES:
                    raise _hopeless(self._store.failed[point.tobytes(), number], failures[key])
            if not waiting:
                return
            spend([Request.of_one(x, spare_for(j, depth)) for (_, j), x in waiting.items()])
            for key, number in list(waiting):
                if (key, spare := spare_for(number, depth)) in self._store.failed:
                    failures[key] += 1
                else:
                    self._spares[key, number] = spare
                    self._finishing.add(key)
                    del waiting[key, number]

    def _nearest_finish(self, point: Floats, replication: int) -> Floats | None:
        others = np.vstack(self._asked_on[replication])
        distances = (((others - point) / self._scale) ** 2).sum(axis=1)
        return others[distances.argmin()] if len(others) else None

    def _compare_with_a_neighbour(self, point: Floats, replication: int, anchor: Floats) -> None:
        """With one that finished at both points. If failures are chance, either is as likely to be
        the higher at the anchor."""
        for other in (replication - 1, replication + 1):
            if self._has_finished(point, other) and self._has_finished(anchor, other):
                rise = self._at(anchor, replication) - self._at(anchor, other)
                self._leans[replication] = np.nan_to_num(np.sign(rise))
                return

    def _has_finished(self, point: Floats, replication: int) -> bool:
        return any((own == point).all(axis=1).any() for own in self._asked_on.get(replication, ()))

    def _borrow(self, runs: list[Run], anchors: list[Floats | None], spend: Spend) -> None:
        waiting = [
            (x, j, anchor)
            for (x, j), anchor in zip(runs, anchors, strict=True)
            if anchor is not None and (x.tobytes(), j) not in self._borrowed
        ]
        waiting = self._halve_tiny_steps(waiting, spend)
        for depth in range(1, SPARES_TO_BORROW_FROM + 1):
            pairs = [(x, j, a, spare_for(j, depth)) for x, j, a in waiting]
            spend([Request.of_one(end, spare) for x, _, a, spare in pairs for end in (x, a)])
            waiting = []
            for x, number, anchor, spare in pairs:
                row = self._at(anchor, number) + (self._at(x, spare) - self._at(anchor, spare))
                if np.isnan(row[0]):
                    waiting.append((x, number, anchor))
                else:
                    self._borrowed[x.tobytes(), number] = row

    def _halve_tiny_steps(self, loans: list[Loan], spend: Spend) -> list[Loan]:
        """A finite difference does as well over half its step. Returns the other loans."""
        tiny = np.minimum(TINY_STEP * self._scale, 0.5)
        halves = {k: (x + a) / 2 for k, (x, _, a) in enumerate(loans) if (abs(x - a) < tiny).all()}
        spend([Request.of_one(half, loans[k][1]) for k, half in halves.items()])
        for k, half in halves.items():
            x, number, anchor = loans[k]
            if not np.isnan((row := 2 * self._at(half, number) - self._at(anchor, number))[0]):
                self._borrowed[x.tobytes(), number] = row
        return [loan for loan in loans if (loan[0].tobytes(), loan[1]) not in self._borrowed]

    def _at(self, point: Floats, replication: int) -> Floats:
        return self._store.recall(Request.of_one(point, replication))[0, 0]


def _hopeless(failure: Failure, count: int) -> ModelError:
    return failure.as_error(
        f"It failed {count:,} times there, so skipping leaves no runs of that point. If such "
        "points are not allowed, say --on-failure avoid (on_failure='avoid')",
        NothingFinishes,
    )
