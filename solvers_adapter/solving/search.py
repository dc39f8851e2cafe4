"""The search of `solve`: our solver, a race of several, or one of SimOpt's."""

from typing import Any

import numpy as np

from convexity_detector.sampling.watch import Probe
from problems.arrays import Floats
from problems.errors import ModelError
from problems.oracles.ledger import OutOfTime
from problems.statistics import standard_error
from simconvex.results.diagnosis import start_of
from solvers_adapter.solvers.basins import seen_basins
from solvers_adapter.solvers.race import Race, Start, starts_affordable
from solvers_adapter.solvers.simulation import Simulation
from solvers_adapter.solvers.starts import warm_problem
from solvers_adapter.solvers.trust_region.box import Box
from solvers_adapter.solvers.trust_region.stages import Descent, Search
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.verdict import Verdict

ENDS_BY = 0.75
"""Of the time limit."""
CHOOSING_SHARE, MOST_REPLICATIONS_TO_CHOOSE = 0.01, 30
SURVEY_SHARE, FEWEST_RUNS_TO_RACE = 0.06, 400
SOLVER_STREAMS, SOLVER_REPLICATIONS = 2**40, 10**13
"""SimOpt's solvers get a stream this far beyond the check's, and so many numbers in the ledger."""
ITS_OWN_RUNS = "Its runs were not stored, since {} reads more from the model than its outputs."


class Searcher:
    """`solver` is a SimOpt solver, or None for ours."""

    def __init__(
        self, job: Job, solver: Any, verdict: Verdict | None, initial: Floats | None
    ) -> None:
        self.job, self._solver, self._verdict = job, solver, verdict
        self._source = job.source(0)
        self._search: Search | None = None
        self.first = job.start if initial is not None else self._best_start()
        self._source.recommend(self.first)
        self.others: list[Floats] = []
        """After a race, where the searches that lost it ended."""
        self.is_proven = False
        """Whether fresh replications showed the answer to meet the stochastic constraints."""
        self._may_race = initial is None and solver is None and not job.has_limits
        self._rounds = 0

    @property
    def path(self) -> list[tuple[int, Floats]]:
        return self._source.path

    @property
    def x(self) -> Floats:
        return self.path[-1][1]

    @property
    def will_race(self) -> bool:
        return (
            self._may_race
            and self._verdict is not None
            and self._verdict.diagnosis.verdict == "not_convex"
        )

    @property
    def bypasses_ledger(self) -> bool:
        """Traces, and the gradients of constraints, are not among a ledger's numbers."""
        solver = self._solver
        reads_gradients = getattr(solver, "class_name_abbr", "") not in ("RNDSRCH", "SURROGATE")
        return solver is not None and bool(
            getattr(solver, "trace_needed", False) or (self.job.has_limits and reads_gradients)
        )

    def advance(self, runs: int) -> None:
        self._source.runs = self._source.used + runs
        with self.job.stage("solve", ENDS_BY):
            if self._solver is not None:
                self._run_simopts(runs)
            elif self.will_race and runs >= FEWEST_RUNS_TO_RACE:
                self._race(runs)
            else:
                self._run_ours()
        self.job.retest_exactness(self.x)

    def _best_start(self) -> Floats:
        """The check's fit and its search each offer one, and a few runs decide."""
        job = self.job
        if self._verdict is None or (found := start_of(self._verdict.diagnosis)) is None:
            return job.start
        offers = [found, self._verdict.diagnosis.best_point, job.start]
        points = np.array(list({x.tobytes(): x for x in offers if x is not None}.values()))
        count = min(int(CHOOSING_SHARE * job.affordable / len(points)), MOST_REPLICATIONS_TO_CHOOSE)
        points = points[job.subject.region.contains(points)]
        if count >= 5 and len(points) > 1:
            with job.stage("solve", ENDS_BY):
                losses = job.source(count * len(points)).run(points, count)[:, :, 0]
                errors = standard_error(losses - losses[0], 1)
                return points[(losses.mean(axis=1) + errors).argmin()]
        return found

    def _run_ours(self) -> None:
        if self._search is None:
            box = Box.initial(Simulation(self._source, self.first))
            descent = Descent(box, has_gradients=self.job.ledger.gives_gradients)
            self._search = Search(descent, fallback=Simulation(self._source).start)
        self._search.run()
        self.is_proven = self._search.is_proven

    def _race(self, runs: int) -> None:
        job, source, region = self.job, self._source, self.job.subject.region
        count, survey = starts_affordable(runs, region.dim), int(SURVEY_SHARE * runs)
        probe = Probe(job.ledger, 0, region, job.seed, job.is_exact)
        checked = list(self._verdict.assessment.requests) if self._verdict else []
        trend, basins = seen_basins(probe, checked, survey, count)
        source.runs -= survey
        seen, new = [Start(x, True) for x in basins[1:]], region.sample(count, job.rng)
        starts = [Start(self.first, False), *seen[:1], Start(trend, True), Start(job.start, False)]
        starts += [*seen[1 : 2 * count // 3 - 2], *(Start(x, False) for x in new)]
        distinct = list({(start.x.tobytes(), start.is_narrow): start for start in starts}.values())
        race = Race(source, distinct[:count], has_gradients=job.ledger.gives_gradients)
        race.run()
        self.others = race.ends[1:]

    def _run_simopts(self, runs: int) -> None:
        from problems.simopt.api import BudgetExhaustedError
        from problems.simopt.macroreplication import run_macroreplication
        from problems.simopt.through_study import LedgerRuns
        from solvers_adapter.scoring import Judge

        job, before, solver = self.job, self.job.ledger.spent, self._solver
        if runs < 1:
            return
        problem = warm_problem(job.subject, self.x, solver, runs)
        self._rounds += 1

        def count(taken: int) -> None:
            try:
                job.ledger.pay_for(before + taken - job.ledger.spent)
            except OutOfTime:
                raise BudgetExhaustedError from None

        number = self._rounds * SOLVER_STREAMS + job.seed % SOLVER_STREAMS
        if self.bypasses_ledger:
            trace = run_macroreplication(problem, solver, number, count)
        else:
            simulate = LedgerRuns(job.ledger, problem, self._rounds * SOLVER_REPLICATIONS)
            trace = run_macroreplication(problem, solver, number, simulate=simulate)
        # Solvers do stray: ASTRODF moves a fixed variable, for one.
        judge, pace = (
            Judge(job.problem, 0),
            (job.ledger.spent - before) / max(1, trace.runs, *trace.budgets),
        )
        steps = zip(trace.budgets, trace.solutions, strict=True)
        self.path.extend(
            (before + int(pace * at), np.array(x)) for at, x in steps if judge.allows(x)
        )
        job.was_cut_short |= job.seconds_until(ENDS_BY) <= 0
        if trace.error is not None:
            raise ModelError(
                f"{solver.name} stopped after {trace.runs:,} runs with {trace.error}. It had "
                f"reached {self.x.tolist()}; go on from there with another solver or other bounds"
            )
