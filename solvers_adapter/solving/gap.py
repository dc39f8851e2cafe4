"""The bound on the answer's gap: over the checked region after a pass, or else over its basin."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from convexity_detector.design.suspect import Suspect
from convexity_detector.sampling.rare_events import rarity_of
from convexity_detector.sampling.watch import Probe
from convexity_detector.search.basin import box_round, promising_bounds
from convexity_detector.thresholds import FALSE_ALARM_RATE, FEWEST_REPLICATIONS_TO_CONFIRM
from convexity_detector.verdict.witness import is_decisive, measure
from convexity_detector.verdict.wording import Words
from problems.arrays import Floats
from problems.oracles.ledger import OutOfRuns
from simconvex.results.answer import LocalCheck
from solvers_adapter.bound.bounding import RISK, bound_gap
from solvers_adapter.bound.result import Bound
from solvers_adapter.solvers.simulation import Simulation
from solvers_adapter.solving.job import Job
from solvers_adapter.solving.verdict import Verdict, can_check, check, widened

ENDS_BY = 0.92
"""Of the time limit."""
CHECK_SHARE = 0.55
"""Of the bound's runs, if a new region must be checked first."""
RUNS_TO_CHOOSE_A_BOX, BASIN_RADIUS = 2000, 0.05
"""With fewer runs, the answer's basin is taken to reach this share of the region's width."""
ASSUMPTIONS = {
    "gradients": "that each replication is {}, with true gradients, as its runs bear out",
    "differences": "that each replication is {}, as its runs bear out",
    "neighbours": "only that the mean is {}",
}
NO_CHECK = "There was no check, since both a solver and a start were given."
TOO_LARGE_TO_CHECK = "There was no check, since so many variables cannot pass one."
NO_PASS = "It needs a pass, and the check gave none."
UNDER_LIMITS = (
    "None is given under stochastic constraints, since it would have to know which other points "
    "meet them."
)
TOO_FEW_RUNS = "Too few runs were left for one, or the region has no room for its points."


@dataclass(frozen=True, eq=False)
class Gap:
    note: str
    verdict: Verdict | None
    """The latest: a wider region's, or one that the bound's own runs overturned."""
    bound: Bound | None = None
    runs_before: int = 0


def obstacle(job: Job, verdict: Verdict) -> str | None:
    """Why there can be no bound, whatever the answer."""
    return (
        UNDER_LIMITS
        if job.has_limits
        else None
        if verdict.diagnosis.verdict == "convex"
        else NO_PASS
    )


def bound_answer(job: Job, verdict: Verdict, x: Floats, runs: int, risk: float = RISK) -> Gap:
    region, limit = verdict.subject.region, job.ledger.spent + runs
    if region.source == "inferred" and ((x < region.lower) | (x > region.upper)).any():
        wider = widened(verdict.subject, x)
        if not can_check(job, wider, int(CHECK_SHARE * runs)):
            return Gap(
                "The answer left the checked region, with too few runs to check a wider one.",
                verdict,
            )
        found = check(job, wider, int(CHECK_SHARE * runs), ENDS_BY)
        kept = verdict.diagnosis.surrogate if found.diagnosis.verdict == "convex" else None
        verdict = replace(found, diagnosis=replace(found.diagnosis, surrogate=kept))
        if verdict.diagnosis.verdict != "convex":
            return Gap(
                "The answer left the region that passed, and a wider one did not pass.", verdict
            )
    bound, before = None, job.ledger.spent
    simulation = Simulation(job.source(limit - before, verdict.subject.region), x)
    with job.stage("bound", ENDS_BY):
        bound = bound_gap(
            simulation, simulation.start, has_gradients=job.ledger.gives_gradients, risk=risk
        )
    if bound is None:
        return Gap(
            "The time ran out before it was found."
            if job.seconds_until(ENDS_BY) <= 0
            else TOO_FEW_RUNS,
            verdict,
        )
    if bound.contradiction is not None:
        return _withdrawn(job, verdict, bound.contradiction)
    note = "It assumes " + ASSUMPTIONS[bound.method].format(
        "concave" if job.subject.maximize else "convex"
    )
    if not job.is_exact:
        note += f". It rests on {len(bound.losses):,} replications of its own"
        rarity = rarity_of(len(bound.losses))
        note += (
            f", which allow for events as rare as 1 in {rarity:,}"
            if rarity > 1
            else ", too few to show rare events"
        )
    return Gap(note + ".", verdict, bound, before)


def check_basin(job: Job, x: Floats, runs: int) -> tuple[LocalCheck, Gap] | None:
    """None if no box round the answer looks convex, or the runs are too few to tell."""
    region, limit = job.subject.region, job.ledger.spent + runs
    if not region.contains(x[None])[0]:
        return None
    bounds: list[tuple[float, float]] | None = box_round(region, x, BASIN_RADIUS).bounds
    if runs >= RUNS_TO_CHOOSE_A_BOX:
        with (
            job.stage("check", ENDS_BY),
            job.ledger.capped(runs // 4),
            contextlib.suppress(OutOfRuns),
        ):
            bounds = promising_bounds(Probe(job.ledger, 0, region, job.seed, job.is_exact), x)
    if bounds is None:
        return None
    basin = replace(job.subject, region=region.narrowed(np.array(bounds), x))
    if not can_check(job, basin, share := int(CHECK_SHARE * (limit - job.ledger.spent))):
        return None
    verdict = check(job, basin, share, ENDS_BY)
    gap = Gap(NO_PASS, verdict)
    if verdict.diagnosis.verdict == "convex":
        gap = bound_answer(job, verdict, x, limit - job.ledger.spent)
    return LocalCheck((gap.verdict or verdict).diagnosis.verdict, bounds, None), gap


def _withdrawn(job: Job, verdict: Verdict, suspect: Suspect) -> Gap:
    """The suspect is tested with up to half of the runs that were kept for the estimate."""
    count, design = job.ledger.remaining // 6, verdict.assessment.design
    note = "It was withdrawn, since its own runs seemed to contradict convexity"
    if design is None or count < FEWEST_REPLICATIONS_TO_CONFIRM:
        return Gap(f"{note}; too few runs were left to test that.", verdict)
    with job.stage("bound", ENDS_BY):
        values, scale = (
            job.source(3 * count).run(suspect.all_points, count)[:, :, 0].T,
            design.scale(),
        )
        witness = measure(suspect, values, FALSE_ALARM_RATE / 2, scale, sign=job.sign)
        if is_decisive(witness, scale):
            old = verdict.diagnosis
            reason = Words(old.name, concave=old.maximize, budget=old.budget).not_convex(
                witness, scale
            )
            found: dict[str, Any] = {"verdict": "not_convex", "reason": reason, "witness": witness}
            found |= {"resolution": None, "rarest_event": witness.rarest_event, "probability": None}
            new = replace(old, **found, objective=replace(old.objective, **found), surrogate=None)
            return Gap(
                f"{note}, and fresh replications confirmed it.", replace(verdict, diagnosis=new)
            )
    return Gap(f"{note}. Fresh replications did not confirm it; try another seed.", verdict)
