"""The search of `solve`: our solver, a race of several, or one of SimOpt's."""

import contextlib
from typing import Any

import numpy as np

from convexity_detector.sampling.rare_events import replications_for
from problems.arrays import Floats
from problems.errors import ModelError
from problems.regions.fence import Fence
from problems.study import OutOfRuns, OutOfTime, Study, guards
from solvers_adapter.check import Check
from solvers_adapter.feasibility import Feasibility, certify, sole_offer
from solvers_adapter.models.box import Box
from solvers_adapter.plans.search import PlanSearch, suits_plans
from solvers_adapter.selection import FEWEST_TO_JUDGE, Contest
from solvers_adapter.solvers.registry import Kind
from solvers_adapter.solvers.starts import warm_problem
from solvers_adapter.solvers.trust_region.limits.search import LimitedSearch
from solvers_adapter.solvers.trust_region.stages import Descent, Search
from solvers_adapter.solving.job import Job
from solvers_adapter.valleys.race import Race, held_at_jumps
from solvers_adapter.valleys.shape import SIMPLE

ENDS_BY, TEST_ENDS_BY = 0.75, 0.9
"""Of the time limit."""
TEST_SHARE = 0.25
"""Of the runs, kept from any solver but ours for testing its answer against the limits."""
CHOOSING_SHARE, MOST_REPLICATIONS_TO_CHOOSE = 0.01, 30
RACE_SHARE, FEWEST_RUNS_TO_RACE = 0.7, 400
"""Of the first search's runs. The rest refine the winner. Under limits, they get so much more."""
MORE_UNDER_LIMITS = 0.35
NARROW, LAST_CONTEST = 0.15, 0.05
"""After a walker: the solver's radii, as a share of the usual; and the share of the runs that
compare the two, since a jump can mislead the solver."""
LEAST_FOR_A_VALUE = 4
WHOLE_PART_SHARE = 0.5
SOLVER_STREAMS, SOLVER_REPLICATIONS = 2**40, 10**13
"""SimOpt's solvers get a stream this far beyond the check's, and so many numbers in the study."""
ITS_OWN_RUNS = "Its runs were not stored, since {} reads more from the model than its outputs."


class Searcher:
    """`solver` is a SimOpt solver, or None for ours."""

    def __init__(
        self,
        job: Job,
        solver: Any,
        check: Check | None,
        initial: Floats | None,
        first: Floats | None,
        earlier: "Searcher | None" = None,
    ) -> None:
        """`initial` is the user's start, and `first` where to begin, if that is settled. An
        `earlier` search of the same study hands on its replications."""
        self.job, self._solver, self._check = job, solver, check
        self._own = job.study.share()
        self._search: Search | None = None
        self.first = self._best_start() if first is None else first
        job.study.recommend(self.first)
        self.others: list[Floats] = []
        """After a race, where the searches that lost it ended."""
        self._limited: LimitedSearch | None = None
        is_for_plans = solver is None and suits_plans(job.study)
        own, before = self._own.share(start=self.first), earlier.plans if earlier else None
        self.plans: PlanSearch | None = PlanSearch(own, before) if is_for_plans else None
        self._is_whole_part_settled = False
        self._may_roam = initial is None and solver is None
        self._may_roam &= not (self.plans and job.study.limits)
        self._walked_to: Floats | None = None
        self._is_a_method = getattr(solver, "class_name_abbr", "") == "METHOD"
        self.least_test = replications_for(job.rarest) if job.rarest else 0
        self._rounds = 0

    @property
    def name(self) -> str:
        return "SURROGATE" if self._solver is None else str(self._solver.name)

    @property
    def is_ours(self) -> bool:
        return self._solver is None

    @property
    def path(self) -> list[tuple[int, Floats]]:
        return self.job.study.path

    @property
    def x(self) -> Floats:
        return self.path[-1][1]

    @property
    def is_global(self) -> bool:
        """The search over plans always is, so it needs no counterexample."""
        verdicts = ("not_convex", "inconclusive") if self.plans else ("not_convex",)
        if not (self._may_roam and (check := self._check)):
            return False
        return check.verdict in verdicts or check.shape_name == "several_valleys"

    @property
    def will_race(self) -> bool:
        is_simple = self._check is not None and self._check.shape_name in SIMPLE
        return self.is_global and self.plans is None and not is_simple

    @property
    def keeps_own_runs(self) -> bool:
        """Traces, and the gradients of constraints, are not in the table of runs."""
        solver = self._solver
        kind = getattr(solver, "class_name_abbr", "")
        reads_gradients = kind not in ("RNDSRCH", "SURROGATE", "METHOD")
        return solver is not None and bool(
            getattr(solver, "trace_needed", False) or (self.job.study.limits and reads_gradients)
        )

    @property
    def loses_its_runs(self) -> bool:
        """Our search on traces takes notes. Another solver may read anything from the model."""
        kind = getattr(self._solver, "class_name_abbr", "")
        return self.keeps_own_runs and kind != "PSEUDOGRADIENT"

    def advance(self, runs: int) -> None:
        study = self.job.study
        with (
            study.stage("solve", ENDS_BY),
            self._own.capped(runs),
            study.keeping(study.remaining - runs),
            study.supply.only_guiding(),
        ):
            if self._is_a_method:
                self._solver.method(self._own.share(start=self.x))
            elif self._solver is not None:
                self._run_simopts(runs)
            elif self.is_global and self.plans is None:
                self._run_after_walkers(runs)
            else:
                self._run_ours()
        with study.stage("estimate"), study.capped(study.remaining - LEAST_FOR_A_VALUE):
            if study.is_exact:  # A model may draw random numbers only in places.
                study.test_exactness(self.x[None])
            guards.look_again(study)

    def advance_to_a_feasible_point(self, runs: int) -> Feasibility | None:
        """The search, and then the test that decides. None if there were no runs for a test."""
        study, found, limit = self.job.study, None, self.job.study.spent + runs
        kept = min(max(int(TEST_SHARE * runs), self.least_test), int((1 - TEST_SHARE) * runs))
        self.advance(runs if self._solver is None else runs - kept)
        with (
            study.stage("solve", TEST_ENDS_BY),
            self._own.capped(min(limit - study.spent, study.affordable)),
        ):
            offers = (
                self._limited.offers()
                if self._limited
                else sole_offer(self._own, self.x, self.least_test)
            )
            found = certify(self._own, offers)
        if found is not None:
            study.recommend(found.point)
        return found

    def _best_start(self) -> Floats:
        """The check's fit and its search each offer one, and a few runs decide."""
        job = self.job
        if self._check is None:
            return job.study.start
        walked = self._check.shape.ends[:1] if self._check.shape else ()
        if (found := self._check.start) is None:
            is_own = job.study.limits and walked and not Kind.of_subject(job.subject).traces
            return walked[0] if is_own else job.study.start
        offers = [*walked, found, self._check.objective.best_point, job.study.start]
        points = np.array(list({x.tobytes(): x for x in offers if x is not None}.values()))
        count = min(
            int(CHOOSING_SHARE * job.study.affordable / len(points)), MOST_REPLICATIONS_TO_CHOOSE
        )
        points = points[job.subject.region.contains(points)]
        if isinstance(job.subject.region.feasible, Fence):
            found = job.subject.region.nearest(found)
        if count >= 5 and len(points) > 1:
            with job.study.stage("solve", ENDS_BY):
                return points[Contest.among(job.study, points, count).ranking(doubt=1)[0]]
        return found

    def _run_ours(self) -> None:
        study, first = self._own, self.first if self._walked_to is None else self._walked_to
        if self.plans is not None and study.domain.integer.all():
            self.plans.run()
            return
        if self.plans is not None and not self._is_whole_part_settled:
            first, self._is_whole_part_settled = _settle_the_whole_part(self.plans, study), True
        if study.limits:
            self._limited = LimitedSearch(self._box(first), self.least_test)
            self._limited.run()
            return
        if self._search is None:
            descent = Descent(self._box(first))
            is_within = study.region is self.job.study.region
            self._search = Search(descent, study.domain.reduced(study.start) if is_within else None)
        self._search.run()

    def _box(self, start: Floats) -> Box:
        box = Box.initial(self._own.share(start=start))
        box.scale(NARROW if self.will_race and self._walked_to is not None else 1.0)
        return box

    def _run_after_walkers(self, runs: int) -> None:
        """The race, if the shape calls for it, and then one search from the lowest point."""
        study, whole = self._own, self.job.study
        if self._walked_to is None:
            x = self.first
            if self._check and self.will_race and runs >= FEWEST_RUNS_TO_RACE:
                known = np.array([x, *self._check.good_points, whole.start])
                share = RACE_SHARE - MORE_UNDER_LIMITS * bool(study.limits)
                race = Race(study.share(int(share * runs)), known[study.region.contains(known)])
                race.run()
                x, *self.others = race.ends
                whole.recommend(x)
            self._walked_to, bounds = x, held_at_jumps(study, x)
            if (bounds != study.region.bounds).any():
                study.confine(study.region.narrowed(bounds, x))
        if not study.region.dim:
            return
        kept = 0 if study.limits else int(LAST_CONTEST * study.remaining)
        with contextlib.suppress(OutOfRuns), study.capped(study.remaining - kept):
            self._run_ours()
        if kept >= FEWEST_TO_JUDGE * 2 and (self.x != self._walked_to).any():
            both = np.array([self.x, self._walked_to])
            count = study.replications_in(kept // 2)
            whole.recommend(both[Contest.among(study, both, count).ranking(doubt=1)[0]])

    def _run_simopts(self, runs: int) -> None:
        from problems.simopt.api import BudgetExhaustedError
        from problems.simopt.macroreplication import run_macroreplication
        from problems.simopt.replay import Replay
        from problems.simopt.through_study import SimulateOn
        from solvers_adapter.scoring import Judge

        job, before, solver = self.job, self.job.study.spent, self._solver
        if runs < 1:
            return
        problem = warm_problem(job.subject, self.x, solver, runs)
        self._rounds += 1
        notes = None if self.loses_its_runs else job.study.notes
        replay = None if notes is None else Replay(notes)

        def count(taken: int) -> None:
            try:
                are_new = replay is None or replay.has_simulated
                job.study.pay_for(before + taken - job.study.spent, are_new=are_new)
            except OutOfTime:
                raise BudgetExhaustedError from None

        number = self._rounds * SOLVER_STREAMS + job.study.seed % SOLVER_STREAMS
        if self.keeps_own_runs:
            trace = run_macroreplication(
                problem, solver, number, count, prepare=replay.attach if replay else None
            )
        else:
            simulate = SimulateOn(job.study, problem, self._rounds * SOLVER_REPLICATIONS)
            trace = run_macroreplication(problem, solver, number, simulate=simulate)
        # Solvers do stray: ASTRODF moves a fixed variable, for one.
        judge, pace = (
            Judge(job.problem, 0),
            (job.study.spent - before) / max(1, trace.runs, *trace.budgets),
        )
        steps = zip(trace.budgets, trace.solutions, strict=True)
        own = job.subject.region.coordinates
        self.path.extend(
            (before + int(pace * at), own.of(np.array(x))) for at, x in steps if judge.allows(x)
        )
        if trace.error is not None:
            raise ModelError(
                f"{solver.name} stopped after {trace.runs:,} runs with {trace.error}. It had "
                f"reached {own.values(self.x).tolist()}; go on from there with another solver or "
                "other bounds"
            )


def _settle_the_whole_part(plans: PlanSearch, study: Study) -> Floats:
    """Confines the study to the whole values of the best plan, and returns that plan."""
    with contextlib.suppress(OutOfRuns), study.capped(WHOLE_PART_SHARE * study.remaining):
        plans.run()
    x, region = study.in_full(plans.leader), study.region
    is_held = region.integer & np.isin(np.arange(len(x)), region.free)
    study.confine(region.narrowed(np.where(is_held, x, [region.lower, region.upper]).T, x))
    return x
