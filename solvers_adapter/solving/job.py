"""What the stages of one `solve` share: the model, the runs, the clock and the replications."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from convexity_detector.sampling.watch import PURPOSES, ZONE
from problems.arrays import Floats
from problems.oracles.ledger import Ledger, OutOfTime
from problems.regions.domain import Domain
from problems.regions.region import Region
from problems.subject import Subject
from solvers_adapter.solvers.ledger_source import LedgerSource, Replications

USABLE_TIME, TIME_FOR_PACING, RUNS_TO_PACE = 0.85, 0.05, 4


@dataclass(eq=False)
class Job:
    subject: Subject
    ledger: Ledger
    seed: int
    start: Floats
    """The problem's own, or the user's: what the answer is compared with."""
    rarest: int | None
    time_limit: float | None
    has_default_sense: bool
    is_exact: bool = False
    was_cut_short: bool = False

    def __post_init__(self) -> None:
        self.replications = Replications(ZONE * len(PURPOSES))  # Past all of the check's.
        self.rng = np.random.default_rng([self.seed, 3])
        self._started = time.perf_counter()

    @property
    def sign(self) -> float:
        return -1.0 if self.subject.maximize else 1.0

    @property
    def has_limits(self) -> bool:
        return len(self.ledger.outputs) > 1

    @property
    def affordable(self) -> int:
        """The runs that are left, or that the time allows at the pace so far."""
        ledger, seconds = self.ledger, time.perf_counter() - self._started
        simulated = ledger.spent - ledger.inner.recalled
        if self.time_limit is None or simulated <= 0:
            return ledger.remaining
        runs = int(max(0, USABLE_TIME * self.time_limit - seconds) * simulated / seconds)
        self.was_cut_short |= runs < ledger.remaining
        return min(runs, ledger.remaining)

    def paced_budget(self) -> int:
        """The budget, or as much of it as a few timed runs say will fit in the time limit."""
        if self.time_limit is None:
            return self.ledger.budget
        point, seconds = self.subject.region.centre, []
        with self.stage("check", TIME_FOR_PACING):
            for number in self.replications.take(RUNS_TO_PACE):
                started = time.perf_counter()
                self.ledger.sample(point, range(number, number + 1))
                seconds.append(time.perf_counter() - started)
        # The first may have had to compile, and runs that were stored take no time.
        if len(seconds) < 2 or self.ledger.inner.recalled:
            return self.ledger.budget
        fitting = USABLE_TIME * self.time_limit * self.ledger.jobs / min(seconds[1:])
        return min(self.ledger.budget, int(fitting))

    def retest_exactness(self, x: Floats) -> None:
        """A model may draw random numbers only in places."""
        if self.is_exact and self.ledger.remaining > 4:
            with self.stage("estimate"):
                self.is_exact = self.ledger.is_exact_at(x[None])

    def seconds_until(self, share: float) -> float:
        """Until that share of the time limit has gone."""
        return share * (self.time_limit or np.inf) - (time.perf_counter() - self._started)

    @contextlib.contextmanager
    def stage(self, name: str, ends_by: float = np.inf) -> Iterator[None]:
        """It ends quietly once the share `ends_by` of the time limit has gone."""
        deadline = time.perf_counter() + self.seconds_until(ends_by)
        try:
            with self.ledger.spending_on(name), self.ledger.until(deadline):
                yield
        except OutOfTime:
            self.was_cut_short = True

    def source(self, runs: int, region: Region | None = None) -> LedgerSource:
        """Within `region`; by default wherever a solver may go."""
        domain = self._solvers_domain if region is None else Domain.of(region)
        draw = (region or self.subject.region).sample
        about = self.ledger, self.replications, domain, self.start, draw, self.rng
        return LedgerSource(*about, runs, self.is_exact)

    @cached_property
    def problem(self) -> Any:
        """As SimOpt's solvers take it."""
        return self.subject.as_problem(self.start)

    @cached_property
    def _solvers_domain(self) -> Domain:
        """Only bounds that the user chose confine a solver."""
        if self.subject.region.source != "inferred":
            return Domain.of(self.subject.region)
        from problems.simopt.solver_domain import domain_of

        return domain_of(self.problem)
