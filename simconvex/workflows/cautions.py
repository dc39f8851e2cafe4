"""A diagnosis's `warnings`: what a user should know beside the verdict."""

import numpy as np

from convexity_detector.examination.outputs import Assessment
from problems.arrays import Floats
from problems.oracles.ledger import Ledger
from problems.subject import Subject
from simconvex.report.text import bounds_option
from simconvex.results.diagnosis import Diagnosis

EDGE = 0.02
"""Of a variable's range: a best point this near a bound may be held back by it."""
ONE_SAMPLE_PATH = (
    "So it is deterministic, or it fixes its own seed; if the latter, this result is about one "
    "sample path, not about the mean. Let it take its randomness from an rng or a seed."
)
NO_RANDOMNESS = "The model never used the random numbers that it was given. " + ONE_SAMPLE_PATH
SAME_EVERY_TIME = "The model gave the same number in every replication. " + ONE_SAMPLE_PATH
MAYBE_RARE = SAME_EVERY_TIME + " Or else its events are too rare to have shown."
CUT_SHORT = "The time limit left some of the budget unspent."
OWN_RANDOMNESS = (
    "The model gave two different numbers for one replication, so it has randomness of its own. "
    "Points therefore share no random numbers (crn is false), far more runs are needed, and they "
    "cannot be repeated. Let it take all its randomness from an rng or a seed."
)


def warnings(
    subject: Subject,
    assessment: Assessment,
    ledger: Ledger,
    wider: list[tuple[float, float]] | None,
) -> list[str]:
    found, design = [], assessment.design
    if not assessment.is_repeatable:
        found.append(OWN_RANDOMNESS)
    elif design and design.probe.is_exact:
        found.append(NO_RANDOMNESS)
    elif design and design.replications > 1 and not ledger.varies_by_replication():
        found.append(MAYBE_RARE)
    if assessment.untested:
        found.append(f"Convexity was not tested in {', '.join(assessment.untested)}.")
    if wider:
        found.append(_on_the_edge(subject, wider))
    return found


def on_an_answer(
    diagnosis: Diagnosis | None, outputs: Floats, *, is_exact: bool, was_cut_short: bool
) -> list[str]:
    """`outputs` has a row for each replication at the answer."""
    if diagnosis is None:
        found = [] if np.ptp(outputs, axis=0).any() else [NO_RANDOMNESS if is_exact else MAYBE_RARE]
    else:  # A solver is free to cross an inferred edge, and that warning is the last.
        found = diagnosis.warnings[: -1 if diagnosis.details.wider_bounds else None]
    return found + [CUT_SHORT] * was_cut_short


def wider_bounds(subject: Subject, best: Floats | None) -> list[tuple[float, float]] | None:
    """If the best point is on an edge that we inferred, a box that reaches further there."""
    region = subject.region
    if region.source != "inferred" or best is None:
        return None
    from problems.simopt.inferred_region import own_bounds

    box, own = np.array([region.lower, region.upper]), np.array(own_bounds(subject.model))
    width = region.upper - region.lower
    # Not all the way to the problem's own bound, where many models break down.
    room = np.minimum(0.9 * np.abs(own - box), width)
    is_held = (np.abs(best - box) <= EDGE * width) & (room > EDGE * width)
    if not is_held.any():
        return None
    reach = np.where(region.integer, np.ceil(room), room) * is_held
    wider = box + reach * [[-1], [1]]
    return [(float(f"{low:.12g}"), float(f"{high:.12g}")) for low, high in wider.T]


def _on_the_edge(subject: Subject, wider: list[tuple[float, float]]) -> str:
    pairs = zip(subject.variables, wider, subject.region.bounds, strict=True)
    option = bounds_option(wider, knows_dim=True)
    names = ", ".join(name for name, new, old in pairs if new != old)
    return (
        f"The best point is on the edge of the region in {names}. The region was only inferred, "
        f"so the optimum may lie outside it; check a wider one with --bounds {option}"
    )
