"""After a counterexample: the largest box round the answer that passes a check."""

import contextlib
from dataclasses import replace

import numpy as np

from convexity_detector.search.basin import tidy_box
from convexity_detector.thresholds import MODEL_PRECISION
from convexity_detector.verdict.witness import Witness
from problems.arrays import Flags, Floats
from problems.regions.region import Region
from problems.statistics import standard_error
from problems.study import OutOfRuns, OutOfTime, Study
from solvers_adapter.check import Check
from solvers_adapter.solving.checks import check_elsewhere, least_for_a_pass
from solvers_adapter.solving.gap import ENDS_BY
from solvers_adapter.solving.job import Job

SCAN_SHARE, SCAN_POINTS, SCAN_REPLICATIONS = 0.1, 25, (3, 6)
SURE_ERRORS = 4
FIRST_TRY = 0.55
"""Of the runs. A box that noise leaves undecided on so many is given up."""
SHRINKING = (0.35, 0.7)
"""After a witness, the least and the most that stays of the box's reach."""
SHORT_OF_A_WITNESS = 0.8
"""Of the way to it."""
SMALLEST = 0.01
"""Of a range. A box that reaches less far would promise next to nothing."""


def basin_check(job: Job, whole: Check, x: Floats, runs: int) -> Check | None:
    """Of the first box that gives no witness, or else of the last that was tried. None if the runs
    are too few to try one."""
    study, region, found = job.study, job.subject.region, None
    if study.conduct.may_carry_state or not region.contains(x[None])[0]:
        return None
    limit, here = study.spent + runs, region.to_unit(x)
    ends = np.outer([0, 1], np.ones(region.dim))
    with study.stage("check", ENDS_BY), study.capped(SCAN_SHARE * runs):
        ends = _convex_along_the_axes(study, x, job.tolerance or 0.0)
    witness = _witness_of(whole)
    while (box := _box(region, x, ends)).dim and np.abs(ends - here).max() >= SMALLEST:
        if witness is None or not box.contains(witness.points).all():
            subject = replace(job.subject, region=box)
            if limit - study.spent < least_for_a_pass(study, box):
                break
            # A suspect is reason enough to shrink, so it is not tested against rare events.
            most = max(least_for_a_pass(study, box), FIRST_TRY * runs)
            found = check_elsewhere(job, subject, int(min(limit - study.spent, most)), ENDS_BY, 1)
            if found is not None and found.verdict == "convex":
                again = found.study.spent + limit - study.spent  # It has those runs for nothing.
                found = check_elsewhere(job, subject, again, ENDS_BY, rarest=job.rarest)
            if found is None or (witness := _witness_of(found)) is None:
                break
        reach = np.abs(ends - here).max()
        short = SHORT_OF_A_WITNESS * np.abs(region.to_unit(witness.point) - here).max()
        reach = np.clip(short, *np.multiply(SHRINKING, reach))
        ends = ends.clip(here - reach, here + reach)
    return found


def _witness_of(check: Check) -> Witness | None:
    return next((own.witness for own in check.assessment.findings if own.witness), None)


def _box(region: Region, x: Floats, ends: Floats) -> Region:
    """A variable that an equality determines keeps its range."""
    bounds = np.array(region.bounds)
    bounds[region.free] = region.snap(ends)[:, region.free].T
    return tidy_box(region, bounds, x)


def _convex_along_the_axes(study: Study, x: Floats, tolerance: float) -> Floats:
    """In unit coordinates, the lows and the highs short of where any output bends amiss."""
    region = study.region
    here, ends = region.to_unit(x), np.outer([0, 1], np.ones(region.dim))
    count = int(np.clip(study.remaining // (region.dim * SCAN_POINTS), *SCAN_REPLICATIONS))
    with contextlib.suppress(OutOfRuns, OutOfTime):
        for k, axis in enumerate(np.eye(region.dim)):
            places = np.linspace(0, 1, SCAN_POINTS)[:, None]
            line = np.unique(region.pull(x, here + (places - here[k]) * axis), axis=0)
            at = region.to_unit(line)[:, k]
            line, at = line[at.argsort()], np.sort(at)
            outputs = study.outputs(line, study.fresh(study.replications_in(count)))
            bent = 1 + np.flatnonzero(_bends_amiss(at, outputs, tolerance))
            below, above = bent[at[bent] < here[k]], bent[at[bent] >= here[k]]
            # A step shows on one side of it only, so the box keeps clear by one more place.
            if len(below) and at[below[-1] + 1] < here[k]:
                ends[0, k] = at[below[-1] + 1]
            if len(above) and at[above[0] - 1] > here[k]:
                ends[1, k] = at[above[0] - 1]
    return ends


def _bends_amiss(at: Floats, outputs: Floats, tolerance: float) -> Flags:
    """For each inner place, whether it stands above the chord of its neighbours."""
    shares = ((at[1:-1] - at[:-2]) / (at[2:] - at[:-2]))[:, None]
    gaps = outputs[:, 1:-1] - (1 - shares) * outputs[:, :-2] - shares * outputs[:, 2:]
    errors = standard_error(gaps)
    errors = np.maximum(errors, np.median(errors, axis=0)) if errors.size else errors
    least = SURE_ERRORS * errors + MODEL_PRECISION * np.abs(outputs).max(axis=(0, 1))
    least[:, 0] += tolerance
    return (gaps.mean(axis=0) > least).any(axis=1)
