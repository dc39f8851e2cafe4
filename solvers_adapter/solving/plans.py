"""The stages where every variable is whole or a choice: search, test, estimate and proof."""

import contextlib
from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from problems.regions.fence import Fence
from problems.study import OutOfRuns
from solvers_adapter.feasibility import Feasibility, certify
from solvers_adapter.plans.offers import offers
from solvers_adapter.plans.proof.cover import Cover, cover, slices
from solvers_adapter.plans.proof.trials import Trials
from solvers_adapter.plans.search import PlanSearch
from solvers_adapter.plans.surroundings import alternatives
from solvers_adapter.solving import proofs
from solvers_adapter.solving.findings import Findings
from solvers_adapter.solving.gap import (
    BEYOND_A_FENCE,
    ENDS_BY,
    INFEASIBLE,
    Gap,
    bound_answer,
    obstacle,
)
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.neighbours import runs_for_neighbours, with_neighbours
from solvers_adapter.solving.search import ENDS_BY as SEARCH_ENDS_BY
from solvers_adapter.solving.search import TEST_ENDS_BY, Searcher
from solvers_adapter.solving.value import Value, estimate, estimate_of_a_fixed_cost

FEW_AND_MANY_RUNS = (2000, 12_000)
SEARCH_SHARES, TEST_SHARES = (0.66, 0.4), (0.85, 0.45)
"""For those. Few runs leave little hope of a proof, so they go to finding the best plan."""
PREPARING_SHARE, SECOND_SEARCH, ALTERNATIVES_SHARE = 0.4, 0.15, 0.3
"""Like those above, each is of the runs that are left by then."""
RUNS_TO_TRY_A_PLAN = 14
"""What a proof by trying every plan is expected to take for each that might be better."""
MOST_PLANS_TO_TRY, REPLICATIONS_OF_A_CHOICE = 5000, 32


class PlanStages:
    def __init__(
        self, job: Job, searcher: Searcher, search: PlanSearch, gap: Gap, count: int, kept: int
    ) -> None:
        """`gap` is the check's. The estimate wants `count` replications, and `kept` runs stay."""
        self._job, self._study, self._searcher, self._search = job, job.study, searcher, search
        self._gap, self._count, self._kept = gap, count, kept
        self._rivals: Floats | Cover | None = None
        search.tally.update()
        self._runs = self._left

    def run(self, target: float | None, *, looks_round: bool = True) -> Findings:
        """Unless it `looks_round`, the answer gets no neighbours and no alternatives."""
        study, search = self._study, self._search
        for_neighbours = runs_for_neighbours(self._job, self._runs) * looks_round
        self._find_the_leader(for_neighbours)
        tested = self._test()
        value, self._count = self._estimate(tested), 0
        if study.limits and tested is None:
            tested = Feasibility.of(study, self._searcher.x, value.outputs)
        found = Findings(value, self._gap, None, tested)
        if tested is not None and tested.verdict is False:
            return replace(found, gap=Gap(INFEASIBLE, self._gap.check))
        if study.conduct.may_carry_state or not search.has_begun:
            return found
        trials = Trials(search.study, search.tally, study.domain.reduced(self._searcher.x) + 0.0)
        if looks_round:
            runs = ALTERNATIVES_SHARE * (self._left - for_neighbours)
            with study.stage("bound", ENDS_BY), study.capped(runs):
                found = replace(found, alternatives=alternatives(search, trials))
        gap = self._bound(found, trials, self._left - for_neighbours, target)
        found = replace(found, gap=gap)
        if not looks_round:
            return found
        runs = self._left if gap.given(value) is None else min(self._left, for_neighbours)
        return with_neighbours(self._job, found, runs, trials)

    @property
    def _has_a_fixed_cost(self) -> bool:
        tally = self._search.tally
        return bool(self._study.limits and len(tally.plans) and tally.is_silent[0])

    @property
    def _left(self) -> int:
        for_a_value = 2 * (min(self._count, 2) if self._has_a_fixed_cost else self._count)
        return max(0, self._study.affordable - self._kept - for_a_value)

    @property
    def _has_passed(self) -> bool:
        return self._gap.check is not None and obstacle(self._job, self._gap.check) is None

    def _find_the_leader(self, for_neighbours: int) -> None:
        study = self._study
        self._searcher.advance(
            int(np.interp(self._runs, FEW_AND_MANY_RUNS, SEARCH_SHARES) * self._runs)
        )
        leader = self._search.leader
        if self._search.has_begun and not isinstance(self._job.subject.region.feasible, Fence):
            runs = self._left
            with study.stage("solve", SEARCH_ENDS_BY), study.capped(PREPARING_SHARE * runs):
                self._rivals = self._choose_rivals(runs)
        if self._rivals is None and not (study.limits or self._has_passed):
            self._searcher.advance(self._left - for_neighbours)
        elif (
            self._rivals is None
            and self._search.has_begun
            and (self._search.leader != leader).any()
        ):
            self._searcher.advance(int(SECOND_SEARCH * self._left))

    def _choose_rivals(self, runs: int) -> Floats | Cover | None:
        """All the plans, if they can be tried; or else witnesses. Either may change the leader."""
        search, each = self._search, self._study.replications_in(RUNS_TO_TRY_A_PLAN)
        if self._has_a_fixed_cost and search.lattice.is_choice.any():  # One choice may have noise.
            each_choice = search.lattice.allowed(slices(search))
            search.reach(each_choice, min(REPLICATIONS_OF_A_CHOICE, runs // 10 // len(each_choice)))
        if (everything := search.lattice.everything(min(runs, MOST_PLANS_TO_TRY))) is not None:
            rivals, others = everything, 0
            if self._has_a_fixed_cost:
                costs = search.costs(np.vstack([search.leader, everything]))
                rivals, others = everything[costs[1:] < costs[0]], len(everything)
            # Where witnesses can stand for them, trying every plan must be cheap.
            if (others + each * len(rivals)) * (3 if others else 1) <= runs:
                search.reach(rivals, 1)
                with contextlib.suppress(OutOfRuns), self._study.capped(SECOND_SEARCH * runs):
                    search.run()
                return everything
        return cover(search) if self._has_a_fixed_cost else None

    def _test(self) -> Feasibility | None:
        study, search, tested = self._study, self._search, None
        if study.limits and search.has_begun:
            runs = np.interp(self._runs, FEW_AND_MANY_RUNS, TEST_SHARES) * self._left
            with study.stage("solve", TEST_ENDS_BY), study.capped(runs):
                tested = certify(search.study, offers(search, self._searcher.least_test))
            study.recommend(search.leader if tested is None else tested.point)
        return tested

    def _estimate(self, tested: Feasibility | None) -> Value:
        value = None
        if tested is not None and self._has_a_fixed_cost:
            value = estimate_of_a_fixed_cost(self._job, tested)
        return value or estimate(self._job, self._gap.check, self._searcher.x, self._count)

    def _bound(self, found: Findings, trials: Trials, runs: int, target: float | None) -> Gap:
        job, study, check = self._job, self._study, self._gap.check
        if isinstance(job.subject.region.feasible, Fence) and not self._has_passed:
            return Gap(BEYOND_A_FENCE, check)
        if self._rivals is not None:
            with study.stage("bound", ENDS_BY), study.capped(runs):
                return proofs.prove(job, found, self._search, trials, self._rivals, target)
        if check is not None and self._has_passed:
            return bound_answer(job, check, self._searcher.x, runs)
        return Gap(proofs.why_none(self._search, self._has_a_fixed_cost), check)
