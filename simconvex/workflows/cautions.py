"""A diagnosis's `warnings`: what a user should know beside the verdict."""

import numpy as np

from convexity_detector.examination.outputs import Assessment
from problems.arrays import Floats
from problems.subject import Subject
from simconvex.report.summary import bounds_option

EDGE = 0.02
"""Of a variable's range: a best point this near a bound may be held back by it."""
NO_RANDOMNESS = (
    "The model drew nothing from the generator that it was given, so it was taken to be "
    "deterministic. If it seeds a generator of its own, this verdict is about one sample path, "
    "not about the mean."
)


def warnings(
    subject: Subject, assessment: Assessment, wider: list[tuple[float, float]] | None
) -> list[str]:
    found = []
    if assessment.design and assessment.design.probe.is_exact:
        found.append(NO_RANDOMNESS)
    if assessment.untested:
        found.append(f"Convexity was not tested in {', '.join(assessment.untested)}.")
    if wider:
        found.append(_on_the_edge(subject, wider))
    return found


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
    names = ", ".join(name for name, new, old in pairs if new != old)
    return (
        f"The best point is on the edge of the region in {names}. The region was only inferred, "
        f"so the optimum may lie outside it; check a wider one with --bounds {bounds_option(wider)}"
    )
