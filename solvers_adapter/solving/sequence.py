"""The stages of `solve` in order, with each one's share of the runs."""

from dataclasses import dataclass, replace

from simconvex.results.answer import LocalCheck
from solvers_adapter.bound.bounding import RISK
from solvers_adapter.bound.by_neighbours import NODES_PER_SIDE
from solvers_adapter.solvers.simulation import Simulation
from solvers_adapter.solvers.slopes import Slopes
from solvers_adapter.solving.estimate import Value, estimate, replications_wanted
from solvers_adapter.solving.gap import Gap, bound_answer, check_basin, obstacle
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.search import Searcher
from solvers_adapter.solving.verdict import Verdict

BOUND_SHARE, SHARE_OF_A_LOOSE_BOUND, SHARE_WITH_A_CHECK, SHARE_FOR_A_TARGET = 0.24, 0.08, 0.45, 0.5
"""Of the runs that the check and the estimate leave."""
BASIN_SHARE, RUNS_FOR_A_BASIN = 0.22, 1200
MOST_FOR_THE_ESTIMATE, HURRIED = 0.5, 0.15
"""Of the runs that the check leaves: without a time limit, and with one."""
PICTURE_SHARE = 0.012
"""Of the budget, for the values on the progress curve and at the other local optima."""
ROUNDS_TO_A_TARGET = (0.08, 0.24, 1.0)
"""Each is a share of the runs that are left by then."""


@dataclass(frozen=True, eq=False)
class Outcome:
    estimate: Value
    gap: Gap
    gap_bound: float | None = None
    local_check: LocalCheck | None = None


def search_and_bound(
    job: Job, verdict: Verdict | None, searcher: Searcher, target: float | None, no_check: str
) -> Outcome:
    most = job.affordable * (
        MOST_FOR_THE_ESTIMATE if job.time_limit is None or job.rarest else HURRIED
    )
    count = min(replications_wanted(job, verdict), max(2, int(most / 2)))
    kept = 2 * count + int(PICTURE_SHARE * job.ledger.budget)
    if verdict is not None and obstacle(job, verdict) is None:
        return _after_a_pass(job, verdict, searcher, target, count, kept)
    runs = max(0, job.affordable - kept)
    for_basin = max(int(BASIN_SHARE * runs), min(RUNS_FOR_A_BASIN, runs // 3)) * searcher.will_race
    searcher.advance(runs - for_basin)
    basin = check_basin(job, searcher.x, max(0, job.affordable - kept)) if for_basin else None
    found, local = estimate(job, verdict, searcher.x, count), None
    if basin is not None:
        local = replace(basin[0], gap_bound=_with_rare_costs(basin[1], found))
    return Outcome(
        found, Gap((verdict and obstacle(job, verdict)) or no_check, verdict), None, local
    )


def _after_a_pass(
    job: Job, verdict: Verdict, searcher: Searcher, target: float | None, count: int, kept: int
) -> Outcome:
    """With a target there are several looks, which share the risk."""
    rounds, share = (
        (1.0,) if target is None else ROUNDS_TO_A_TARGET,
        _bound_share(job, verdict, target),
    )
    for part in rounds:
        runs = int(part * max(0, job.affordable - kept))
        searcher.advance(runs - int(share * runs))
        left = max(0, job.affordable - kept)
        for_bound = min(int(share * runs), left) if part < 1 else left
        gap = bound_answer(job, verdict, searcher.x, for_bound, RISK / len(rounds))
        verdict = gap.verdict or verdict
        if part < 1 and obstacle(job, verdict):
            searcher.advance(max(0, job.affordable - kept))
            break
        is_met = gap.bound is not None and gap.bound.value <= (target or 0)
        if part < 1 and is_met and job.ledger.remaining >= 2 * kept:
            found = estimate(job, verdict, searcher.x, count)
            if (bound := _with_rare_costs(gap, found)) is not None and bound <= (target or 0):
                return Outcome(found, gap, bound)
    found = estimate(job, verdict, searcher.x, min(count, job.ledger.remaining // 2))
    return Outcome(found, gap, _with_rare_costs(gap, found))


def _bound_share(job: Job, verdict: Verdict, target: float | None) -> float:
    """Without slopes, a bound in many variables stays loose whatever it is given."""
    if target is not None:
        return SHARE_FOR_A_TARGET
    if verdict.diagnosis.details.wider_bounds:  # The answer is likely to need a second check.
        return SHARE_WITH_A_CHECK
    region = verdict.subject.region
    if region.dim in NODES_PER_SIDE or job.ledger.gives_gradients or job.affordable < 100:
        return BOUND_SHARE
    simulation = Simulation(job.source(job.affordable, region), region.centre)
    with job.stage("bound"):
        slopes = Slopes(simulation, simulation.domain.scale / 4)
        is_sharp = not region.integer.any() and slopes.can_be_found(simulation.start)
    return BOUND_SHARE if is_sharp else SHARE_OF_A_LOOSE_BOUND


def _with_rare_costs(gap: Gap, found: Value) -> float | None:
    """The optimum might avoid a cost that the bound's replications hardly saw."""
    return None if gap.bound is None else gap.bound.value + found.unseen_by(gap.bound.losses)
