"""The checks that `solve` makes: of the region, of a wider one, and of the answer's own basin."""

import math
from dataclasses import dataclass, replace

import numpy as np

from convexity_detector.bayes.sequential import Procedure
from convexity_detector.design.points import check_design
from convexity_detector.examination.outputs import Assessment, least_budget
from convexity_detector.examination.request import LEAST_RUNS_PER_RARITY, budget_to_search
from problems.arrays import Floats
from problems.errors import InputError
from problems.oracles.ledger import Ledger
from problems.subject import Subject
from simconvex.report.snippet import call_source, model_expression
from simconvex.results.diagnosis import Diagnosis
from simconvex.workflows.diagnose import diagnose
from simconvex.workflows.model_verdict import CheckRequest, check_model
from solvers_adapter.solving.job import Job

USUAL_SHARE, SHARE_IF_UNDECIDED, MOST_SHARE = 1 / 5, 2 / 5, 2 / 3
TIME_SHARE = 0.4
MARGIN = 0.15
"""Of its width: how far beyond the answer a widened region reaches."""


@dataclass(frozen=True, eq=False)
class Verdict:
    diagnosis: Diagnosis
    assessment: Assessment

    @property
    def subject(self) -> Subject:
        return self.diagnosis.details.subject


def first_check(job: Job) -> Verdict:
    """A fifth of the budget; or more, if that is too few runs to decide and more could."""
    budget, region = job.ledger.budget, job.subject.region
    least = least_budget(check_design("chords", region, job.seed))
    if (least := max(least, LEAST_RUNS_PER_RARITY * (job.rarest or 0))) > MOST_SHARE * budget:
        raise InputError(
            f"the check gets at most two thirds of the budget, and needs {least:,} runs here; "
            f"give at least {math.ceil(least / MOST_SHARE):,}, or a solver and a start"
        )
    budget = job.paced_budget()
    runs, more = max(least, int(USUAL_SHARE * budget)), int(SHARE_IF_UNDECIDED * budget)
    found = check(job, job.subject, runs, TIME_SHARE, starts_solver=True)
    # Under stochastic constraints no verdict would change what comes next.
    could_pay = (
        not (job.has_limits or found.assessment.untested) and job.seconds_until(TIME_SHARE) > 0
    )
    if (
        found.diagnosis.verdict == "inconclusive"
        and could_pay
        and more >= max(runs + 1, budget_to_search(region.dim))
    ):
        return check(job, job.subject, more, TIME_SHARE, starts_solver=True)
    return found


def check(
    job: Job, subject: Subject, runs: int, ends_by: float, *, starts_solver: bool = False
) -> Verdict:
    points, rarest = (
        check_design("chords", subject.region, job.seed),
        job.rarest if starts_solver else None,
    )
    about = points, Procedure(), None, rarest, job.seed, True, runs, job.has_default_sense
    request = CheckRequest(*about, "quick" if starts_solver else None)
    settings = {key: value for key, value in subject.settings().items() if value is not None}
    settings |= {"seed": job.seed, "budget": runs, "rarest": rarest}
    reproduce = call_source(diagnose, model_expression(subject.model), settings)
    ledger = Ledger(job.ledger, runs, time_limit=job.seconds_until(ends_by))
    with job.ledger.spending_on("check"):
        return Verdict(*check_model(ledger, subject, request, reproduce))


def can_check(job: Job, subject: Subject, runs: int) -> bool:
    region = subject.region
    return runs >= max(
        least_budget(check_design("chords", region, job.seed)), budget_to_search(region.dim)
    )


def widened(subject: Subject, x: Floats) -> Subject:
    """An inferred region, stretched to hold a point that the problem allows."""
    from problems.simopt.inferred_region import own_bounds, region_of

    region, own = subject.region, np.array(own_bounds(subject.model))
    box = np.array([region.lower, region.upper])
    width = np.maximum(box[1], x) - np.minimum(box[0], x)
    # Not all the way to the problem's own bound, where many models break down.
    beyond = x + np.minimum(MARGIN * width, np.abs(own - x) / 2) * [[-1], [1]]
    digits = 10.0 ** (2 - np.floor(np.log10(np.where(width > 0, width, 1))))
    beyond = np.array([np.floor(beyond[0] * digits), np.ceil(beyond[1] * digits)]) / digits
    beyond = np.where((beyond > own[0]) & (beyond < own[1]), beyond, x)
    ends = np.where([x < box[0], x > box[1]], beyond, box)
    return replace(subject, region=replace(region_of(subject.model, ends.T), source="inferred"))
