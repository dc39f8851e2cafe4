"""The checks that `solve` makes: of the region, of a wider one, and of the answer's own basin."""

import math
from dataclasses import replace

from convexity_detector.bayes.sequential import Procedure
from convexity_detector.design.points import check_design
from convexity_detector.examination.outputs import least_budget
from convexity_detector.examination.request import LEAST_RUNS_PER_RARITY, budget_to_search
from problems.errors import InputError
from problems.regions.region import Region
from problems.study import Study
from problems.study.clock import USABLE_TIME
from problems.subject import Subject
from solvers_adapter.check import Check, CheckRequest, check_model
from solvers_adapter.solving.job import Job

USUAL_SHARE, SHARE_IF_UNDECIDED, MOST_SHARE = 1 / 5, 2 / 5, 2 / 3
"""Of the budget. The last is for a budget so small that the least check takes more of it."""
ENDS_BY, TIME_FOR_PACING = 0.4, 0.05
"""Of the time limit."""
RUNS_TO_PACE = 4
PASSES_NEED = 2
"""Times the runs of the least search."""


def first_check(job: Job, *, is_brief: bool = False) -> Check | None:
    """A fifth of the budget; or more, if that is too few runs to decide and more could. If it
    `is_brief`, nothing hangs on its verdict, so a fifth that could hardly pass is not spent;
    and there is none if the budget is too small."""
    study, region = job.study, job.subject.region
    if region.is_choice.any():
        return _check_by_choice(job)
    points = check_design("chords", region, study.seed)
    least = least_budget(points)
    if (least := max(least, LEAST_RUNS_PER_RARITY * (job.rarest or 0))) > MOST_SHARE * study.budget:
        if is_brief and not job.rarest:
            return None
        raise InputError(
            f"the check gets at most two thirds of the budget, and needs {least:,} runs here; "
            f"give at least {math.ceil(least / MOST_SHARE):,}, or a solver and a start"
        )
    budget = _paced_budget(study)
    request = CheckRequest(points, Procedure(), job.tolerance, job.rarest, "quick", USUAL_SHARE)
    runs, more = max(least, int(USUAL_SHARE * budget)), int(SHARE_IF_UNDECIDED * budget)
    if is_brief and runs < PASSES_NEED * budget_to_search(region.dim):
        runs = least
    found = _check(study, study.part(runs), job.subject, request, ENDS_BY)
    could_pay = not (is_brief or found.assessment.untested or study.clock.has_passed(ENDS_BY))
    # Under limits the search and the test need those runs, unless they alone stand in the way.
    could_pay &= not study.limits or _lacks_only_a_search(found)
    # A spare that stands in at one point is a rare jump, which more runs seldom outweigh.
    could_pay &= study.supply.keeps_replications_whole and not study.conduct.may_carry_state
    is_enough = more >= max(runs + 1, budget_to_search(region.dim))
    if found.verdict == "inconclusive" and could_pay and is_enough:
        request = replace(request, share=SHARE_IF_UNDECIDED)
        found = _check(study, study.part(more), job.subject, request, ENDS_BY)
    study.take_exactness_from(found.study)
    return found


def _check_by_choice(job: Job) -> Check:
    """Never more than the usual share. If that is too few runs, the verdict says so."""
    study = job.study
    request = CheckRequest(tolerance=job.tolerance, rarest=job.rarest, share=USUAL_SHARE)
    runs = int(USUAL_SHARE * _paced_budget(study))
    runs = runs if runs >= PASSES_NEED * budget_to_search(1) else 1
    found = _check(study, study.part(runs), job.subject, request, ENDS_BY)
    study.take_exactness_from(found.study)
    return found


def _lacks_only_a_search(found: Check) -> bool:
    """Whether all that stands between it and a bound is a limit that the runs did not reach."""
    objective, *limits = found.assessment.findings
    doubts = [own for own in limits if own.verdict != "convex"]
    is_hopeful = objective.verdict == "convex" and not found.subject.region.whole.any()
    return is_hopeful and all(own.resolution is None and own.witness is None for own in doubts)


def least_for_a_pass(study: Study, region: Region) -> float:
    least = least_budget(check_design("chords", region, study.seed))
    return max(least, budget_to_search(region.dim))


def check_elsewhere(
    job: Job, subject: Subject, runs: int, ends_by: float, rarest: int | None = None
) -> Check | None:
    """Of a subject with another region. None if the runs are too few for a pass there."""
    study, region = job.study, subject.region
    if runs < max(least_for_a_pass(study, region), LEAST_RUNS_PER_RARITY * (rarest or 0)):
        return None
    request = CheckRequest(tolerance=job.tolerance, rarest=rarest, surrogate="quick")
    request = replace(request, follows_up=region.source != "local")
    return _check(study, study.part(runs, region), subject, request, ends_by)


def _check(
    whole: Study, part: Study, subject: Subject, request: CheckRequest, ends_by: float
) -> Check:
    request = replace(request, share=min(request.share, part.budget / whole.budget))
    with whole.spending_on("check"), whole.clock.until(ends_by):
        return check_model(part, subject, request)


def _paced_budget(study: Study) -> int:
    """The budget, or as much of it as a few timed runs say will fit in the time limit."""
    if study.clock.limit is None:
        return study.budget
    seconds = []
    with study.stage("check", TIME_FOR_PACING):
        for _ in range(RUNS_TO_PACE):
            started = study.clock.elapsed
            study.sample(study.region.centre, study.fresh(1))
            seconds.append(study.clock.elapsed - started)
    # The first may have had to compile, and runs that were stored take no time.
    if len(seconds) < 2 or study.simulated < len(seconds):
        return study.budget
    fitting = USABLE_TIME * study.clock.limit * study.jobs / max(min(seconds[1:]), 1e-9)
    return min(study.budget, int(fitting))
