"""Gets a batch's numbers from the store, pays for them, and deals with the runs that fail."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from problems.arrays import Flags, Floats
from problems.oracles.oracle import Request, batches, each_run
from problems.study.accounts import Account, Wanted, wanted_in
from problems.study.by_name import by_name
from problems.study.clock import Clock
from problems.study.failures import Failure, PointsFailed
from problems.study.stand_ins import NothingFinishes, StandIns
from problems.study.store import Store

FIRST_PIECE, DOUBLINGS = 32, 3


class Supply:
    """All the parts of a study share one."""

    def __init__(
        self,
        store: Store,
        whole: Account,
        clock: Clock,
        scale: Floats,
        progress: Callable[[str, int], None] | None,
    ) -> None:
        """`scale` is the size of each variable's range."""
        self.on_failure = store.on_failure
        self._store, self._whole, self._clock, self._progress = store, whole, clock, progress
        self._stand_ins = StandIns(store, scale)

    @property
    def failures(self) -> list[Failure]:
        """Of the runs that the study has asked for."""
        return [own for run, own in self._store.failed.items() if self._whole.has_paid(*run)]

    @property
    def budget(self) -> int:
        return self._whole.budget

    @property
    def spent(self) -> int:
        return self._whole.spent

    @property
    def retried(self) -> dict[str, int]:
        """A program's runs that failed and then finished, by cause."""
        return dict(self._store.retries.cured)

    @property
    def keeps_replications_whole(self) -> bool:
        """False once a spare has stood in for one at some points only."""
        return not self._stand_ins.splits_replications

    @property
    def lean(self) -> Floats:
        return self._stand_ins.lean

    def have_finished(self, points: Floats, replications: range) -> Flags:
        """For each replication, whether it finished at all these points."""
        keys, failed = [point.tobytes() for point in points], self._store.failed
        return np.array([not any((key, j) in failed for key in keys) for j in replications])

    @contextlib.contextmanager
    def only_guiding(self) -> Iterator[None]:
        """Meanwhile no claim is made, so a failed run's number may be borrowed."""
        self._stand_ins.is_borrowing = True
        try:
            yield
        finally:
            self._stand_ins.is_borrowing = False

    def forget_stored_failures(self) -> bool:
        return self._store.forget_stored_failures()

    def finished(
        self, account: Account, batch: Sequence[Request], wanted: Wanted, asked: int
    ) -> list[Floats]:
        """`as_they_come`, but without a NaN."""
        if self.on_failure == "avoid":
            self._simulate_until_a_failure(account, batch)
        values = self.as_they_come(account, batch, wanted, asked)
        if self.on_failure == "skip":
            try:
                self._stand_ins.fill(batch, values, partial(self._simulate_spares, account))
            except NothingFinishes:
                if not self.forget_stored_failures():
                    raise
                return self.finished(account, batch, wanted, 0)
        return values

    def as_they_come(
        self, account: Account, batch: Sequence[Request], wanted: Wanted, asked: int
    ) -> list[Floats]:
        self._simulate(account, batch)
        account.charge(wanted, asked)
        self._report_progress()
        return [self._store.recall(request) for request in batch]

    def completed(self, points: Floats, replications: range) -> range:
        """The first of them, as far as every point has its number."""
        done = self._store.completed(points, replications)
        if not self._store.failed:
            return done
        has = self._stand_ins.has
        return done[
            : next((k for k, j in enumerate(done) if not all(has(x, j) for x in points)), None)
        ]

    def by_name(self, points: Floats, replications: Sequence[int]) -> dict[str, Floats]:
        """Only runs that were paid for, so that those in a folder change nothing."""
        keys = [point.tobytes() for point in points]
        runs = [self._stand_ins.in_place_of((key, j)) for j in replications for key in keys]
        found = by_name(self._store, [run if self._whole.has_paid(*run) else None for run in runs])
        return {name: own.reshape(len(replications), len(keys)) for name, own in found.items()}

    def _simulate(self, account: Account, batch: Sequence[Request]) -> None:
        for chunk in self._store.simulate(batch, self._clock):
            account.charge(wanted_in(chunk), 0)
            self._report_progress()

    def _simulate_spares(self, account: Account, batch: list[Request]) -> None:
        account.charge_spares(wanted_in(batch))
        self._simulate(account, batch)

    def _simulate_until_a_failure(self, account: Account, batch: Sequence[Request]) -> None:
        """In pieces that do not depend on the jobs, so that neither do the runs that are spent."""
        sizes = (FIRST_PIECE << min(k, DOUBLINGS) for k in itertools.count())
        for piece in batches([request for request in batch if request.runs], sizes):
            self._simulate(account, piece)
            account.charge(wanted_in(piece), 0)
            if known := self._store.failed:
                runs = ((point.tobytes(), number) for point, number in each_run(piece))
                if failed := [known[run] for run in runs if run in known]:
                    raise PointsFailed(failed)

    def _report_progress(self) -> None:
        if self._progress is not None:
            self._progress(self._whole.stage, self._whole.spent)
