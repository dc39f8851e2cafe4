"""The stages of `solve` in order, with each one's share of the runs."""

from dataclasses import replace
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.regions.fence import Fence
from problems.study import Study
from problems.subject import Subject
from solvers_adapter.avoiding.avoider import Avoider
from solvers_adapter.check import Check, with_shape
from solvers_adapter.feasibility import Feasibility
from solvers_adapter.plans.search import suits_plans
from solvers_adapter.solvers.registry import Kind
from solvers_adapter.solving.basin import basin_check
from solvers_adapter.solving.checks import first_check, least_for_a_pass
from solvers_adapter.solving.course import PICTURE_SHARE, course_of
from solvers_adapter.solving.edges import wider_bounds
from solvers_adapter.solving.findings import Findings, Outcome
from solvers_adapter.solving.gap import (
    BEYOND_A_FENCE,
    INFEASIBLE,
    Gap,
    bound_answer,
    no_bound,
    obstacle,
)
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.neighbours import runs_for_neighbours, with_neighbours
from solvers_adapter.solving.plans import PlanStages
from solvers_adapter.solving.search import Searcher
from solvers_adapter.solving.target import Looks
from solvers_adapter.solving.value import estimate, replications_wanted
from solvers_adapter.valleys.shape import least_runs

BOUND_SHARES, DRAWS_FOR_THOSE, RUNS_FOR_THOSE = (0.24, 0.6), (200, 800), (2500, 7000)
"""Of the runs that the check and the estimate leave. The share grows with them, and with the draws
that they would pay for, since only a bound on many runs gives the search's precision back."""
MORE_WITH_GRADIENTS = 0.2
"""A search needs few runs then."""
SHARE_BESIDE_A_SEARCH, FEW = 0.4, 6
"""The most where the bound's runs cannot improve the answer, in up to so many variables."""
SHARE_WITH_A_CHECK, SHARE_FOR_A_TARGET = 0.45, 0.6
SHAPE_SHARES, SHAPE_ENDS_BY = (0.1, 0.3), 0.55
"""The least and the most, of the runs that the check leaves; and of the time limit."""
BEFORE_A_BASIN, BEFORE_ONE_WITH_A_TARGET, MORE_FOR_A_RACE = 0.2, 0.07, 0.4
"""After a counterexample: the search's share of the runs, before a box round its end is checked."""
BASIN_SHARE = 0.65
"""The most of the other runs that go to that check. The rest are for the bound within the box."""
WORTH_ANOTHER_SEARCH = 0.1
"""Of the runs. If no box passed and so many are left, the search goes on."""
MOST_FOR_THE_ESTIMATE, HURRIED = 0.5, 0.15
"""Of the runs that the check leaves: without a time limit, and with one."""
POINTS_TO_MEET_ALL_CHOICES = 200


def run_stages(
    job: Job, solver: Any, initial: Floats | None, target: float | None, no_check: str | None
) -> Outcome:
    """`solver` is a SimOpt solver, or None for ours. `no_check` says why the check is skipped."""
    study, avoider = job.study, Avoider(job.study, job.subject)
    is_brief, check = solver is None and suits_plans(study), None
    if not no_check:
        check = avoider.run(lambda own: first_check(replace(job, subject=own), is_brief=is_brief))
    asked_start = study.start

    def after_the_check(subject: Subject) -> Outcome:
        """If it has to begin again, that is from the best point so far."""
        own, start = replace(job, subject=subject), initial
        if isinstance(subject.region.feasible, Fence):
            own, start = _behind_the_fence(own, asked_start, initial)
        if not (check and check.assessment.design) and not Kind.of_subject(subject).traces:
            look_for_randomness(study)
        shaped = check and _with_shape(own, check, is_brief=target is not None)
        searcher = Searcher(own, solver, shaped, initial, start)
        found = _search_and_bound(own, shaped, searcher, target, no_check or "")
        course = course_of(study, found.value, searcher.others)
        return Outcome(**vars(found), searcher=searcher, course=course)

    return avoider.run(after_the_check)


def _with_shape(job: Job, check: Check, *, is_brief: bool) -> Check:
    study = job.study
    least, most = np.multiply(SHAPE_SHARES, study.affordable)
    runs = np.clip(least_runs(study.region.dim), least / (1 + is_brief), most)
    with study.clock.until(SHAPE_ENDS_BY), study.supply.only_guiding():
        return with_shape(check, study, int(runs))


def look_for_randomness(study: Study) -> None:
    """Where no check has. A model may draw random numbers under one of its choices alone."""
    choices = np.flatnonzero(study.region.is_choice)
    points = study.random_points(POINTS_TO_MEET_ALL_CHOICES if len(choices) else 3)
    firsts = [np.unique(points[:, k], return_index=True)[1] for k in choices]
    with study.stage("estimate"):
        study.test_exactness(points[np.unique(np.concatenate([np.arange(3), *firsts]))])


def _behind_the_fence(job: Job, start: Floats, initial: Floats | None) -> tuple[Job, Floats | None]:
    """The job, and where its search goes on from, once points that fail have been cut off."""
    study, region = job.study, job.subject.region
    study.start = region.nearest(start)
    best = study.path[-1][1] if study.path else initial
    study.path[:] = [step for step in study.path if region.contains(step[1][None])[0]]
    moved = start if (study.start != start).any() else None
    return replace(job, failing_start=moved), None if best is None else region.nearest(best)


def _search_and_bound(
    job: Job, check: Check | None, searcher: Searcher, target: float | None, no_check: str
) -> Findings:
    most = job.study.affordable * (
        MOST_FOR_THE_ESTIMATE if job.study.clock.limit is None or job.rarest else HURRIED
    )
    count = min(replications_wanted(job, check), max(2, int(most / 2)))
    for_picture = int(PICTURE_SHARE * (job.study.spent + job.study.affordable))
    if searcher.plans and job.study.domain.integer.all():
        gap = no_bound(job, check, no_check)
        return PlanStages(job, searcher, searcher.plans, gap, count, for_picture).run(target)
    for_neighbours = runs_for_neighbours(job, job.study.affordable)
    kept = 2 * count + for_picture + for_neighbours
    found = _by_descent(job, check, searcher, target, no_check, count, kept)
    return with_neighbours(job, found, for_neighbours)


def _by_descent(
    job: Job,
    check: Check | None,
    searcher: Searcher,
    target: float | None,
    no_check: str,
    count: int,
    kept: int,
) -> Findings:
    passed = check if check is not None and obstacle(job, check) is None else None
    if job.study.limits:
        return under_limits(job, passed, searcher, no_bound(job, check, no_check), count, kept)
    if passed:
        return _after_a_pass(job, passed, searcher, target, count, kept)
    runs = max(0, job.study.affordable - kept)
    for_basin, basin = _runs_for_a_basin(job, check, searcher, runs, target), None
    searcher.advance(runs - for_basin)
    if check and for_basin:
        basin = _basin(job, check, searcher.x, max(0, job.study.affordable - kept))
        if basin and basin.check and obstacle(job, basin.check) is None:
            found = _after_a_pass(job, basin.check, searcher, target, count, kept, searches=False)
            return Findings(found.value, no_bound(job, check), found.gap)
        if (left := job.study.affordable - kept) >= WORTH_ANOTHER_SEARCH * runs:
            searcher.advance(left)
    return Findings(estimate(job, check, searcher.x, count), no_bound(job, check, no_check), basin)


def _runs_for_a_basin(
    job: Job, check: Check | None, searcher: Searcher, runs: int, target: float | None = None
) -> int:
    """For the check of a box and the bound within it. 0 where they could hardly give one."""
    region = job.subject.region
    if check is None or check.shape is None or (job.study.limits and region.whole.any()):
        return 0
    share = BEFORE_A_BASIN if target is None else BEFORE_ONE_WITH_A_TARGET
    own = int((1 - share - MORE_FOR_A_RACE * (searcher.will_race or job.study.limits > 0)) * runs)
    return own * (BASIN_SHARE * own >= least_for_a_pass(job.study, region))


def _basin(job: Job, check: Check, x: Floats, runs: int) -> Gap | None:
    found = basin_check(job, check, x, int(BASIN_SHARE * runs))
    return None if found is None else no_bound(job, found)


def under_limits(
    job: Job, passed: Check | None, searcher: Searcher, gap: Gap, count: int, kept: int
) -> Findings:
    """`gap` stands unless the check has `passed`."""
    study, runs, basin = job.study, max(0, job.study.affordable - kept), None
    for_bound = _runs_for_a_basin(job, gap.check, searcher, runs)
    if passed:
        for_bound = int(_bound_share(job, passed, searcher) * runs)
    tested = searcher.advance_to_a_feasible_point(runs - for_bound)
    if tested is None or tested.verdict is not False:
        if passed:
            gap = bound_answer(job, passed, searcher.x, max(0, study.affordable - kept))
        elif gap.check and for_bound:
            basin = _basin(job, gap.check, searcher.x, max(0, study.affordable - kept))
        if basin and basin.check:
            basin = bound_answer(job, basin.check, searcher.x, max(0, study.affordable - kept))
    value = estimate(job, gap.check, searcher.x, count)
    tested = tested or Feasibility.of(study, searcher.x, value.outputs)
    if tested.verdict is False:
        gap, basin = Gap(INFEASIBLE, gap.check) if passed else gap, None
    return Findings(value, gap, basin, tested)


def _after_a_pass(
    job: Job,
    check: Check,
    searcher: Searcher,
    target: float | None,
    count: int,
    kept: int,
    *,
    searches: bool = True,
) -> Findings:
    """With a target there are several looks, which share the risk."""
    looks, found = Looks(target, job.study.budget), None
    share = _bound_share(job, check, searcher) if target is None else SHARE_FOR_A_TARGET
    share = share if searches else 1.0
    while True:
        runs = int(looks.part * max(0, job.study.affordable - kept))
        # Once the value has been estimated, the answer stays, and only its bound can improve. To
        # estimate it again would favour samples that lack a rare cost.
        searching = runs - int(share * runs) if found is None else 0
        if found is None and searches:
            searcher.advance(searching)
        left = max(0, job.study.affordable - kept)
        for_bound = left if looks.is_last else min(runs - searching, left)
        may_move = found is None and searcher.is_ours
        gap = bound_answer(job, check, searcher.x, for_bound, looks.risk, may_move=may_move)
        check = gap.check or check
        if (not looks.is_last and obstacle(job, check)) or gap.note == BEYOND_A_FENCE:
            if found is None:
                searcher.advance(max(0, job.study.affordable - kept))
            break
        if target is not None and gap.bound is not None and gap.bound.value <= target:
            if found is None:
                found, kept = estimate(job, check, searcher.x, count), kept - 2 * count
            if (gap.given(found) or 0) <= target:
                break
        if looks.is_last:
            break
        looks.plan(gap.bound, for_bound / (share * max(1, job.study.affordable - kept)))
    return Findings(found or estimate(job, check, searcher.x, count), gap)


def _bound_share(job: Job, check: Check, searcher: Searcher) -> float:
    region = check.subject.region
    runs = job.study.affordable
    by_draws = np.interp(runs / (region.dim + 2), DRAWS_FOR_THOSE, BOUND_SHARES)
    share = float(min(by_draws, np.interp(runs, RUNS_FOR_THOSE, BOUND_SHARES)))
    has_gradients = job.study.has_gradients and not region.whole.any()
    share += MORE_WITH_GRADIENTS * (has_gradients and share == BOUND_SHARES[1])
    if job.study.limits or not searcher.is_ours:
        share = min(share, SHARE_BESIDE_A_SEARCH if region.dim <= FEW else BOUND_SHARES[0])
    is_check_likely = wider_bounds(check.subject, check.best_point)
    return max(share, SHARE_WITH_A_CHECK) if is_check_likely else share
