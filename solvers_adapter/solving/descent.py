"""The stages where some variable is continuous, or the plans are very many: search and bound."""

import numpy as np

from solvers_adapter.check import Check
from solvers_adapter.feasibility import Feasibility
from solvers_adapter.solving.basin import basin_check
from solvers_adapter.solving.checks import least_for_a_pass
from solvers_adapter.solving.edges import wider_bounds
from solvers_adapter.solving.findings import Findings
from solvers_adapter.solving.gap import (
    BEYOND_A_FENCE,
    INFEASIBLE,
    Gap,
    bound_answer,
    no_bound,
    obstacle,
)
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.search import Searcher
from solvers_adapter.solving.target import Looks
from solvers_adapter.solving.value import Value, estimate

BOUND_SHARES, DRAWS_FOR_THOSE, RUNS_FOR_THOSE = (0.24, 0.6), (200, 800), (2500, 7000)
"""Of the runs that the check and the estimate leave. The share grows with them, and with the draws
that they would pay for, since only a bound on many runs gives the search's precision back."""
MORE_WITH_GRADIENTS = 0.2
"""A search needs few runs then."""
SHARE_BESIDE_A_SEARCH, FEW = 0.4, 6
"""The most where the bound's runs cannot improve the answer: on whole numbers, and under limits or
with another solver in up to so many variables."""
SHARE_WITH_A_CHECK, SHARE_FOR_A_TARGET = 0.45, 0.6
BEFORE_A_BASIN, BEFORE_ONE_WITH_A_TARGET, MORE_FOR_A_RACE = 0.2, 0.07, 0.4
"""After a counterexample: the search's share of the runs, before a box round its end is checked."""
BASIN_SHARE = 0.65
"""The most of the other runs that go to that check. The rest are for the bound within the box."""
WORTH_ANOTHER_SEARCH = 0.1
"""Of the runs. If no box passed and so many are left, the search goes on."""


class DescentStages:
    def __init__(self, job: Job, searcher: Searcher, gap: Gap, count: int, kept: int) -> None:
        """`gap` is the check's. The estimate wants `count` replications, and `kept` runs stay for
        it and for what follows."""
        self._job, self._study, self._searcher = job, job.study, searcher
        self._gap, self._count, self._kept = gap, count, kept
        self._passed = gap.check if gap.check and obstacle(job, gap.check) is None else None

    def run(self, target: float | None) -> Findings:
        if self._study.limits:
            return self._under_limits()
        if self._passed:
            share = self._bound_share(self._passed) if target is None else SHARE_FOR_A_TARGET
            return Findings(*self._look_at_the_bound(self._passed, target, share))
        return self._without_a_pass(target)

    @property
    def _left(self) -> int:
        return max(0, self._study.affordable - self._kept)

    def _estimate(self, check: Check | None) -> Value:
        return estimate(self._job, check, self._searcher.x, self._count)

    def _without_a_pass(self, target: float | None) -> Findings:
        runs, basin = self._left, None
        self._searcher.advance(runs - (for_basin := self._runs_for_a_basin(target)))
        if for_basin:
            basin = self._basin()
            if basin and basin.check and obstacle(self._job, basin.check) is None:
                value, basin = self._look_at_the_bound(basin.check, target, 1.0)
                return Findings(value, self._unbounded(), basin)
            if self._left >= WORTH_ANOTHER_SEARCH * runs:
                self._searcher.advance(self._left)
        return Findings(self._estimate(self._gap.check), self._unbounded(), basin)

    def _unbounded(self) -> Gap:
        """By now the model may have been seen to carry a state."""
        return no_bound(self._job, self._gap.check, self._gap.note)

    def _under_limits(self) -> Findings:
        job, searcher, gap, basin = self._job, self._searcher, self._gap, None
        for_bound = self._runs_for_a_basin(None)
        if self._passed:
            for_bound = int(self._bound_share(self._passed) * self._left)
        tested = searcher.advance_to_a_feasible_point(self._left - for_bound)
        if tested is None or tested.verdict is not False:
            if self._passed:
                gap = bound_answer(job, self._passed, searcher.x, self._left)
            elif for_bound and (basin := self._basin()) and basin.check:
                basin = bound_answer(job, basin.check, searcher.x, self._left)
        value = self._estimate(gap.check)
        tested = tested or Feasibility.of(self._study, searcher.x, value.outputs)
        if tested.verdict is False:
            gap, basin = Gap(INFEASIBLE, gap.check) if self._passed else gap, None
        return Findings(value, gap, basin, tested)

    def _look_at_the_bound(
        self, check: Check, target: float | None, share: float
    ) -> tuple[Value, Gap]:
        """With a target there are several looks. Each has this `share` of its round's runs, and the
        search has the rest."""
        job, searcher = self._job, self._searcher
        looks, value = Looks(target, None if job.tolerance else self._study.budget), None
        while True:
            runs = int(looks.part * self._left)
            # Once the value has been estimated, the answer stays, and only its bound can improve.
            # To estimate it again would favour samples that lack a rare cost.
            searching = runs - int(share * runs) if value is None else 0
            if searching:
                searcher.advance(searching)
            for_bound = self._left if looks.is_last else min(runs - searching, self._left)
            may_move = value is None and searcher.is_ours
            gap = bound_answer(job, check, searcher.x, for_bound, looks.risk, may_move=may_move)
            check = gap.check or check
            if (not looks.is_last and obstacle(job, check)) or gap.note == BEYOND_A_FENCE:
                if value is None:
                    searcher.advance(self._left)
                break
            if target is not None and gap.bound is not None and gap.bound.value <= target:
                if value is None:
                    value, self._kept = self._estimate(check), self._kept - 2 * self._count
                if (gap.given(value) or 0) <= target:
                    break
            if looks.is_last:
                break
            looks.plan(gap.bound, for_bound / (share * max(1, self._left)))
        return value or self._estimate(check), gap

    def _bound_share(self, check: Check) -> float:
        study, region, runs = self._study, check.subject.region, self._study.affordable
        by_draws = np.interp(runs / (region.dim + 2), DRAWS_FOR_THOSE, BOUND_SHARES)
        share = float(min(by_draws, np.interp(runs, RUNS_FOR_THOSE, BOUND_SHARES)))
        has_gradients = study.has_gradients and not region.whole.any()
        share += MORE_WITH_GRADIENTS * (has_gradients and share == BOUND_SHARES[1])
        if region.whole.any():
            share = min(share, SHARE_BESIDE_A_SEARCH)
        if study.limits or not self._searcher.is_ours:
            share = min(share, SHARE_BESIDE_A_SEARCH if region.dim <= FEW else BOUND_SHARES[0])
        is_check_likely = wider_bounds(check.subject, check.best_point)
        return max(share, SHARE_WITH_A_CHECK) if is_check_likely else share

    def _runs_for_a_basin(self, target: float | None) -> int:
        """For the check of a box and the bound within it. 0 where they could hardly give one."""
        study, region, check = self._study, self._job.subject.region, self._gap.check
        if (
            check is None
            or check.verdict != "not_convex"
            or not check.shape
            or (study.limits and region.whole.any())
        ):
            return 0
        share = BEFORE_A_BASIN if target is None else BEFORE_ONE_WITH_A_TARGET
        share += MORE_FOR_A_RACE * (self._searcher.will_race or study.limits > 0)
        runs = int((1 - share) * self._left)
        return runs * (BASIN_SHARE * runs >= least_for_a_pass(study, region))

    def _basin(self) -> Gap | None:
        check, runs = self._gap.check, int(BASIN_SHARE * self._left)
        found = check and basin_check(self._job, check, self._searcher.x, runs)
        return None if found is None else no_bound(self._job, found)
