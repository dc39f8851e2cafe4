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
from solvers_adapter.plans.search import suits_plans
from solvers_adapter.solvers.registry import Kind
from solvers_adapter.solving.checks import first_check
from solvers_adapter.solving.course import PICTURE_SHARE, course_of
from solvers_adapter.solving.descent import DescentStages
from solvers_adapter.solving.findings import Findings, Outcome
from solvers_adapter.solving.gap import (
    no_bound,
)
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.neighbours import runs_for_neighbours, with_neighbours
from solvers_adapter.solving.plans import PlanStages
from solvers_adapter.solving.search import Searcher
from solvers_adapter.solving.value import replications_wanted
from solvers_adapter.valleys.shape import least_runs

SHAPE_SHARES, SHAPE_ENDS_BY = (0.1, 0.3), 0.55
"""The least and the most, of the runs that the check leaves; and of the time limit."""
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
    gap = no_bound(job, check, no_check)
    if searcher.plans and job.study.domain.integer.all():
        return PlanStages(job, searcher, searcher.plans, gap, count, for_picture).run(target)
    for_neighbours = runs_for_neighbours(job, job.study.affordable)
    kept = 2 * count + for_picture + for_neighbours
    found = DescentStages(job, searcher, gap, count, kept).run(target)
    return with_neighbours(job, found, for_neighbours)
