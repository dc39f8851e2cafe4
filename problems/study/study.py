"""The one door to a simulation. Only it knows the sign, the exactness, the budget and the time."""

import contextlib
import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Flags, Floats
from problems.oracles.oracle import Oracle, Request
from problems.oracles.outputs import Limit
from problems.regions.domain import Domain
from problems.regions.region import Region
from problems.study.accounts import Account, Allowance, OutOfRuns, wanted_in
from problems.study.clock import Clock, OutOfTime
from problems.study.conduct import Conduct
from problems.study.notes import Notes
from problems.study.replications import SERIES, Numbering
from problems.study.runs import Block, Runs
from problems.study.space import Space
from problems.study.store import Store
from problems.study.supply import Supply

UNLIMITED = 2**62


@dataclass
class _Exactness:
    holds: bool = False


class Study:
    """Runs a model on a budget, and keeps the table of its `runs`. Lower is always better.

    Any run may guide a search. A claim may rest only on replications that `fresh` handed out after
    its subject was chosen.

    `within`, `for_output`, `share` and `part` give narrower studies for one method or one stage.
    All that they run and spend also counts for the wider study. All but `share` start a new table.
    `apart` does too, and adds nothing to the wider study's.
    """

    def __init__(
        self,
        source: Oracle | Store,
        space: Region | Space,
        budget: int = UNLIMITED,
        *,
        seed: int = 0,
        start: Floats | None = None,
        time_limit: float | None = None,
        progress: Callable[[str, int], None] | None = None,
    ) -> None:
        self._store = source if isinstance(source, Store) else Store(source)
        oracle = self._store.oracle
        self.name, self.maximize, self.jobs = oracle.name, bool(oracle.maximize), oracle.jobs
        self.output_names, self.has_gradients = oracle.outputs, oracle.gives_gradients
        self._space = space if isinstance(space, Space) else Space(space)
        self.seed, self.output = seed, 0
        self.start = self.region.centre if start is None else start
        self.rng = np.random.default_rng([seed, 3])
        self.clock = Clock(time_limit)
        self.path: list[tuple[int, Floats]] = []
        """Each recommendation, with the runs that the whole study had spent by then."""
        self._signs = np.full(oracle.width, -1.0 if self.maximize else 1.0)
        self._signs[1 : len(oracle.outputs)] = 1
        self._slack = np.zeros(len(oracle.outputs))
        """By how much each limit has been loosened."""
        self._account, self._exactness = Account(budget), _Exactness()
        self._unread, self._planned = Numbering(), Numbering()
        scale = self.region.upper - self.region.lower
        self.supply = Supply(self._store, self._account, self.clock, scale, progress)
        self.conduct = Conduct()
        self._tables: tuple[list[Block], ...] = ([],)

    # Runs.

    @property
    def runs(self) -> Runs:
        return Runs(self._tables[0])

    def blocks_since(self, count: int) -> list[Block]:
        """The table's blocks after its first `count`, for a method that follows it as it grows."""
        return self._tables[0][count:]

    def run(self, batch: Sequence[Request], *, is_listed: bool = True) -> list[Block]:
        """All of the batch, or `OutOfRuns` and none of it. Replications that were picked for their
        outcome would bias any fit, so ask for them with `is_listed` false: no table shows them."""
        needed = self._in_values(batch)
        wanted = wanted_in(needed)
        asked = sum(map(len, (wanted_in(batch) if self.is_exact else wanted).values()))
        self._account.require(wanted, asked)
        for request in batch:
            self._unread.note(request.replications)
        values = self.supply.finished(self._account, needed, wanted, asked)
        blocks = [self._block(*pair) for pair in zip(batch, values, strict=True)]
        for table in self._tables * is_listed:
            table.extend(block for block in blocks if block.outputs.size)
        return blocks

    def outputs(self, points: ArrayLike, replications: range) -> Floats:
        """Replications by points by outputs. A single point gives replications by outputs."""
        points = np.asarray(points, dtype=float)
        (block,) = self.run(
            [Request(np.array([self.in_full(x) for x in np.atleast_2d(points)]), replications)]
        )
        return block.outputs if points.ndim == 2 else block.outputs[:, 0]

    def sample(self, points: ArrayLike, replications: range) -> Floats:
        """The same for this study's own `output` alone: by default the objective."""
        return self.outputs(points, replications)[..., self.output]

    def sample_each(self, batch: Sequence[Request]) -> list[Floats]:
        return [block.outputs[:, :, self.output] for block in self.run(batch)]

    def by_name(self, points: ArrayLike, replications: range) -> dict[str, Floats]:
        """Every number that the model returned, in its own units and sign, with the objective
        first. Each is replications by points, as from `sample`. It makes no run: NaN stands where
        none was made, or where one lacks that output."""
        points = np.asarray(points, dtype=float)
        full = np.array([self.in_full(x) for x in np.atleast_2d(points)])
        numbers = [0] * len(replications) if self.is_exact else replications
        found = self.supply.by_name(self.region.coordinates.values(full), numbers)
        return found if points.ndim == 2 else {name: own[:, 0] for name, own in found.items()}

    def completed(self, points: Floats, replications: range) -> range:
        """After `OutOfTime`: the first of `replications`, as far as every point has had them."""
        points = self.region.coordinates.values(points)
        if self.is_exact:
            return replications[: None if self.supply.completed(points, range(1)) else 0]
        return self.supply.completed(points, replications)

    def are_true(self, points: ArrayLike, replications: range) -> Flags:
        """For each replication, whether no other had to stand in for it at some of the points."""
        if self.supply.keeps_replications_whole:
            return np.ones(len(replications), dtype=bool)
        full = np.array([self.in_full(x) for x in np.atleast_2d(points)])
        return self.supply.have_finished(self.region.coordinates.values(full), replications)

    def trial(self, points: Floats, replication: int) -> Floats:
        """The objective at each point, or NaN where it fails. No table shows these runs."""
        points = self.region.coordinates.values(points)
        batch = [Request(points, range(replication, replication + 1))]
        self._account.require(wanted := wanted_in(batch), len(points))
        (values,) = self.supply.as_they_come(self._account, batch, wanted, len(points))
        return values[0, :, 0] * self._signs[0]

    @property
    def sign(self) -> float:
        """Times this, `output` is in the model's own sign again."""
        return float(self._signs[self.output])

    @property
    def limits(self) -> int:
        """How many outputs follow the objective. The mean of each must be at most 0."""
        return len(self.output_names) - 1

    @property
    def stated_limits(self) -> tuple[Limit, ...]:
        """The same limits, as the user gave them."""
        limits = self._store.oracle.source.limits
        moves = zip(limits, self._slack[1:].tolist(), strict=False)
        return tuple(own._replace(bound=own.value(by)) for own, by in moves)

    def move_limit(self, limit: int, level: float) -> None:
        """From now on, and in the table so far. Narrower studies that exist already go stale."""
        before, self._slack = self._slack, self._slack.copy()
        self._slack[1 + limit] = self._store.oracle.source.limits[limit].excess(level)
        self.output_names = (self.output_names[0], *(f"limit {own}" for own in self.stated_limits))
        self._tables[0][:] = [
            replace(own, outputs=own.outputs + before - self._slack) for own in self._tables[0]
        ]

    # Replications and other random numbers.

    def fresh(self, count: int, series: str = "solve") -> range:
        """Replications that nothing has read or been handed before."""
        return self._unread.take(count, series)

    def planned(self, count: int, series: str) -> range:
        """The next of a series that starts again for each output, so that the outputs share their
        runs. They may guide, but not certify."""
        return self._planned.take(count, series)

    def generator(self, series: str) -> np.random.Generator:
        """For the points of that series. It starts in the same state at every call."""
        return np.random.default_rng([self.seed, 2, SERIES.index(series)])

    # A model's own randomness.

    @property
    def is_exact(self) -> bool:
        """Whether the model has drawn no random number wherever that was tested. Every replication
        is then the first, and repeats cost nothing."""
        return self._exactness.holds

    def replications_in(self, count: int) -> int:
        """How many different ones that many replications are."""
        return min(count, 1) if self.is_exact else count

    def test_exactness(self, points: Floats) -> None:
        """Spends a run at each point on watching the generators that the model could draw from."""
        # The first goes alone, since a model that draws at all nearly always does so there.
        self._exactness.holds = all(map(self._is_exact_at, filter(len, (points[:1], points[1:]))))

    def take_exactness_from(self, part: "Study") -> None:
        self._exactness.holds = part.is_exact

    def known(self, runs: Sequence[Request]) -> Floats:
        """A row of the model's own outputs for each single run, or of NaN if it failed."""
        rows = np.full((len(runs), len(self.output_names)), np.nan)
        for row, run in zip(rows, self._in_values(runs), strict=True):
            if self._store.completed(*run):  # A stored failure may have been forgotten.
                row[:] = self._store.recall(run)[0, 0, : len(row)]
        return rows

    def again(self, runs: Sequence[Request]) -> Floats:
        """The same, from spending on them afresh and in this order."""
        self.pay_for(len(runs))
        outputs, frozen = self._store.again(self._in_values(runs))
        self.conduct.frozen = self.conduct.frozen or frozen
        return outputs

    # The budget and the time.

    @property
    def budget(self) -> int:
        return self._account.budget

    @property
    def spent(self) -> int:
        return self._account.spent

    @property
    def spent_on(self) -> dict[str, int]:
        return dict(self._account.spent_on)

    @property
    def remaining(self) -> int:
        return self._account.remaining

    @property
    def affordable(self) -> int:
        """The runs that remain, or those that the time limit allows at the pace so far."""
        return self.clock.affordable(self.remaining, self._store.simulated)

    @property
    def simulated(self) -> int:
        """The runs that were made now, and not read from a folder."""
        return self._store.simulated

    @property
    def simulation_seconds(self) -> float:
        return self._store.seconds

    def pay_for(self, runs: int, *, are_new: bool = True) -> None:
        """Counts runs that the table cannot hold: repeats, or those with more than outputs."""
        if runs > self.remaining:
            raise OutOfRuns
        self.clock.require_time()
        self._account.charge_unrecorded(runs)
        self._store.simulated += runs * are_new

    @property
    def notes(self) -> Notes | None:
        """With a folder: where a search can keep such runs for resuming."""
        return self._store.notes

    @contextlib.contextmanager
    def capped(self, runs: float) -> Iterator[None]:
        """Meanwhile at most so many more runs can be spent."""
        account, before = self._account, self._account.limit
        account.limit = min(before, account.planned + max(0, int(runs)))
        try:
            yield
        finally:
            account.limit = before

    @contextlib.contextmanager
    def keeping(self, runs: int) -> Iterator[None]:
        """Meanwhile so many runs stay for later, even if some fail and need spares."""
        whole = self._account.chain[-1]
        whole.kept = max(0, runs)
        try:
            yield
        finally:
            whole.kept = 0

    @contextlib.contextmanager
    def spending_on(self, purpose: str) -> Iterator[None]:
        """The runs meanwhile have this purpose, in the table and in `spent_on`."""
        books = self._account.books
        before, books.stage = books.stage, purpose
        try:
            yield
        finally:
            books.stage = before

    @contextlib.contextmanager
    def stage(self, purpose: str, ends_by: float = math.inf) -> Iterator[None]:
        """`spending_on`, but it ends quietly with the runs, or at that share of the time limit."""
        ends = contextlib.suppress(OutOfRuns, OutOfTime)
        with ends, self.spending_on(purpose), self.clock.until(ends_by):
            yield

    # Where a search may go, and what it has found.

    @property
    def region(self) -> Region:
        return self._space.region

    @property
    def domain(self) -> Domain:
        """The region as an optimiser needs it. A point that has only the domain's free variables
        is accepted wherever a whole one is, except in a `Request`."""
        return self._space.domain

    def confine(self, region: Region) -> None:
        """From now on. Narrower studies that exist already keep their own."""
        self._space = Space(region)

    def random_points(self, count: int) -> Floats:
        """Feasible ones. They are drawn, not simulated."""
        return self._space.draw(count, self.rng)

    def in_full(self, x: Floats) -> Floats:
        """With all the variables, whether or not it has only the free ones."""
        return x + 0.0 if len(x) == len(self.region.lower) else self.domain.full(x)

    def recommend(self, x: Floats) -> None:
        x = self.region.coordinates.logs.settled(self.in_full(x))
        if not self.path or (self.path[-1][1] != x).any():
            self.path.append((self._account.chain[-1].spent, x))

    # Narrower studies.

    def within(self, region: Region | None = None) -> Self:
        """With a table of its own and, if one is given, another region."""
        return self._with(region)

    def apart(self, region: Region) -> Self:
        """For a region with other coordinates. No other study's table shows its runs."""
        other = self._with(region, path=[], start=region.centre)
        vars(other).update(_tables=([],))
        return other

    def for_output(self, output: int) -> Self:
        return self._with(output=output, _planned=Numbering())

    def share(self, runs: int = UNLIMITED, start: Floats | None = None) -> Self:
        """For one search, which has so many runs and pays even for those that are known. It reads
        and adds to this study's own table."""
        vars(search := copy.copy(self)).update(
            _account=Allowance(runs, self._account), start=self.start if start is None else start
        )
        return search

    def part(self, runs: int, region: Region | None = None) -> Self:
        """A study from scratch, which gets free the runs that this one has paid for.

        In the same region it makes the very runs of a new study with that budget, and sees nothing
        of what this one has read. Another region was chosen by earlier runs, so there its fresh
        replications are ones that none has read.
        """
        return self._with(
            region,
            _account=Account(runs, self._account),
            _unread=Numbering(self._unread) if region is None else self._unread,
            _planned=Numbering(),
            _exactness=_Exactness(),
        )

    def _with(self, region: Region | None = None, **changes: object) -> Self:
        narrow, space = copy.copy(self), self._space if region is None else Space(region)
        vars(narrow).update(changes, _space=space, _tables=([], *self._tables))
        return narrow

    def _in_values(self, batch: Sequence[Request]) -> list[Request]:
        """The store and the model have the user's values."""
        values = self.region.coordinates.values
        return [Request(values(x), range(1) if self.is_exact else own) for x, own in batch]

    def _block(self, request: Request, values: Floats) -> Block:
        values, count = values * self._signs, len(self.output_names)
        if self.is_exact:
            values = values.repeat(len(request.replications), axis=0)
        outputs, gradients = values[:, :, :count] - self._slack, values[:, :, count:]
        if self.region.coordinates.logs and gradients.size:
            gradients = gradients * self.region.coordinates.rates(request.points)
        return Block(*request, outputs, gradients, self._account.books.stage, self.is_exact)

    def _is_exact_at(self, points: Floats) -> bool:
        (block,) = self.run([Request(points, range(1))], is_listed=False)
        self.pay_for(len(points))
        values = self.region.coordinates.values(points)
        again = self._store.apart(methodcaller("exact_outputs", values))
        known = (block.outputs[0] + self._slack) * self._signs[: len(self.output_names)]
        return again is not None and bool(np.allclose(again, known, 1e-9, 0))
