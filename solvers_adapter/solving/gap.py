"""The bound on the answer's gap: over the region that passed a check."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.examination.outputs import wordings_for
from convexity_detector.sampling.rare_events import rarity_of
from convexity_detector.thresholds import FALSE_ALARM_RATE, FEWEST_REPLICATIONS_TO_CONFIRM
from convexity_detector.verdict.witness import Witness, is_decisive, measure
from problems.arrays import Floats
from problems.regions.fence import Fence, shared_by
from problems.regions.region import Region, has_hidden_faces
from solvers_adapter.bound.bounding import RISK, bound_gap
from solvers_adapter.bound.result import Bound
from solvers_adapter.check import Check, withheld
from solvers_adapter.solving.checks import check_elsewhere
from solvers_adapter.solving.edges import widened
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.value import Value

ENDS_BY = 0.92
"""Of the time limit."""
CHECK_SHARE = 0.55
"""Of the bound's runs, if a new region must be checked first."""
OF_THE_MEAN = "only that the mean is {}"
OF_REPLICATIONS = "that each replication is {}, with true gradients, as its runs bear out"
NO_CHECK = "There was no check, since both a solver and a start were given."
TOO_LARGE_TO_CHECK = "There was no check, since so many variables cannot pass one."
NO_PASS = "It needs a pass, and the check gave none."
WHOLE_UNDER_LIMITS = "Under stochastic constraints it needs continuous variables."
ACROSS_CHOICES = "Convexity does not reach from one choice to another."
INFEASIBLE = "The answer does not meet the stochastic constraints."
UNDECLARED = " It also covers the points that a constraint in the form of a function rules out."
BENT = " It also covers some points that a constraint rules out, since that is not linear there."
DECLARE = " Give a linear one as text for a sharper bound."
BEYOND_A_FENCE = "A better point may lie in the part that was cut off round the failures."
LEFT_THE_CHECKED_PART = "The answer lies nearer to the failures than the check could go."
NEAR_A_FENCE = 0.02
"""Of each variable's range. Further in, convexity makes the best point within the best of all."""
TOO_FEW_RUNS = "Too few runs were left for one, or the region has no room for its points."


class Proof(NamedTuple):
    """A bound that comes from ruling plans out, and needs no convexity."""

    value: float
    statement: str


@dataclass(frozen=True, eq=False)
class Gap:
    note: str
    check: Check | None
    """The latest: a wider region's, or one that the bound's own runs overturned."""
    bound: Bound | None = None
    runs_before: int = 0
    rounding: float = 0.0
    """What the output's last digit may hide, since the check allowed so much."""
    proof: Proof | None = None
    """In place of a `bound`."""

    def given(self, value: Value) -> float | None:
        """The optimum might avoid a cost that the bound's replications hardly saw."""
        if self.bound is None:
            return self.proof and self.proof.value
        return self.bound.value + self.rounding + value.unseen_by(self.bound.losses)


def obstacle(job: Job, check: Check) -> str | None:
    """Why there can be no bound, whatever the answer."""
    if job.study.conduct.may_carry_state or check.verdict != "convex":
        return NO_PASS
    if (region := check.subject.region).is_choice.any():
        return ACROSS_CHOICES
    return WHOLE_UNDER_LIMITS if job.study.limits and region.whole[region.free].any() else None


def no_bound(job: Job, check: Check | None, no_check: str = "") -> Gap:
    """A verdict goes too, if the model has since been seen to carry a state."""
    if check and job.study.conduct.may_carry_state:
        check = withheld(check)
    return Gap((check and obstacle(job, check)) or no_check, check)


def bound_answer(
    job: Job, check: Check, x: Floats, runs: int, risk: float = RISK, *, may_move: bool = False
) -> Gap:
    """If it `may_move` the answer, the bound is for what the study then recommends."""
    study, region, limit = job.study, check.subject.region, job.study.spent + runs
    if obstacle(job, check):
        return no_bound(job, check)
    if isinstance(fence := job.subject.region.feasible, Fence):
        region = job.subject.region
        reach = np.where(region.integer, 1, NEAR_A_FENCE * (region.upper - region.lower))
        if fence.loses_good_points or fence.is_near(x, reach):
            return Gap(BEYOND_A_FENCE, check)
        if not check.subject.region.contains(x[None])[0]:
            return Gap(LEFT_THE_CHECKED_PART, check)
        region = shared_by(check.subject.region, region, x)
    if region.source == "inferred" and ((x < region.lower) | (x > region.upper)).any():
        wider = widened(check.subject, x)
        if (found := check_elsewhere(job, wider, int(CHECK_SHARE * runs), ENDS_BY)) is None:
            note = "The answer left the checked region, with too few runs to check a wider one."
            return Gap(note, check)
        if found.verdict != "convex":
            return Gap(
                "The answer left the region that passed, and a wider one did not pass.", found
            )
        check, region = replace(found, surrogate=check.surrogate), found.subject.region
    bound, before = None, study.spent
    with study.stage("bound", ENDS_BY), study.keeping(study.remaining - (limit - before)):
        searched = study.spent_on.get("solve", 0) if may_move else None
        bound = bound_gap(
            study.within(region).share(limit - before, x), risk, searched, job.tolerance or 0.0
        )
    if bound is None:
        return Gap(
            "The time ran out before it was found."
            if study.clock.has_passed(ENDS_BY)
            else TOO_FEW_RUNS,
            check,
        )
    if bound.contradiction is not None:
        return _withdrawn(job, check, bound.contradiction)
    if bound.better is not None:
        study.recommend(bound.better)
    design = check.assessment.design
    rounding = design.scale().last_digit_at(bound.losses) if design else 0.0
    return Gap(_assumptions(job, region, bound), check, bound, before, rounding)


def _assumptions(job: Job, region: Region, bound: Bound) -> str:
    shape = ("concave" if job.subject.maximize else "convex") + region.logs.phrase
    if job.tolerance:
        shape = f"within {job.tolerance:g} of {shape}, and allows for that"
    assumption = OF_REPLICATIONS if bound.method == "gradients" else OF_THE_MEAN
    note = "It assumes " + assumption.format(shape)
    note += f", and that each constraint's mean excess is convex{region.logs.phrase}" * bool(
        job.study.limits
    )
    if not job.study.is_exact:
        note += f". It rests on {len(bound.losses):,} replications of its own"
        rarity = rarity_of(len(bound.losses))
        note += (
            f", which allow for events as rare as 1 in {rarity:,}"
            if rarity > 1
            else ", too few to show rare events"
        )
    if region.anchors is not None and has_hidden_faces(region.feasible):
        if region.logs:
            return f"{note}.{BENT}"
        return f"{note}.{UNDECLARED}" + DECLARE * (not job.subject.is_simopt)
    return f"{note}."


def _withdrawn(job: Job, check: Check, suspect: Suspect) -> Gap:
    """The suspect is tested with up to half of the runs that were kept for the estimate."""
    count, design = job.study.remaining // 6, check.assessment.design
    note = "It was withdrawn, since its own runs seemed to contradict convexity"
    if design is None or count < FEWEST_REPLICATIONS_TO_CONFIRM:
        return Gap(f"{note}; too few runs were left to test that.", check)
    with job.study.stage("bound", ENDS_BY):
        values, scale = (
            job.study.sample(suspect.all_points, job.study.fresh(count)),
            design.scale(),
        )
        witness = measure(suspect, values, FALSE_ALARM_RATE / 2, scale, sign=job.study.sign)
        if is_decisive(witness, scale):
            return Gap(
                f"{note}, and fresh replications confirmed it.", _refuted(check, witness, scale)
            )
    return Gap(f"{note}. Fresh replications did not confirm it; try another seed.", check)


def _refuted(check: Check, witness: Witness, scale: Scale) -> Check:
    words = wordings_for(check.study, 1.0)[0]
    found: dict[str, Any] = {"verdict": "not_convex", "reason": words.not_convex(witness, scale)}
    found["rarest_event"] = witness.rarest_event
    finding = replace(check.objective, **found, witness=witness, resolution=None, probability=None)
    assessment = replace(check.assessment, findings=[finding])
    return replace(check, **found, assessment=assessment, surrogate=None)
