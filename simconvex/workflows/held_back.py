"""The note that an answer sits on a bound which the user gave, and might widen."""

import numpy as np

from problems.arrays import Floats
from problems.subject import Subject
from solvers_adapter.check import Check

ON_THE_BOUND = 0.002
"""Of a variable's range. Solvers keep a thousandth inside."""
NATURAL_ENDS = (1.0, 100.0)
"""Of a range from 0, which is then likely a share or a percentage."""
MOST_NAMED = 5
HELD_BACK = (
    "The answer is on {} that you gave: {}. If {} can be widened, a better one may lie beyond."
)


def on_given_bounds(subject: Subject, x: Floats, check: Check | None) -> list[str]:
    """It leaves out the bounds that nobody could move: a 0, a count of 1, a share, a choice. So
    too those of a variable that the check showed to move nothing."""
    region = subject.region
    if region.source != "given":
        return []
    lower, upper = region.in_values.lower, region.in_values.upper
    near = ON_THE_BOUND * (region.upper - region.lower) * ~region.integer
    at_lower, at_upper = x <= region.lower + near, x >= region.upper - near
    at_lower &= (lower != 0) & ~(region.whole & (lower == 1))
    at_upper &= (upper != 0) & ~((lower == 0) & np.isin(upper, NATURAL_ENDS) & ~region.integer)
    if subject.is_simopt:
        from problems.simopt.inferred_region import own_bounds

        least, most = own_bounds(subject.model)
        at_lower, at_upper = at_lower & (lower > least), at_upper & (upper < most)
    can_widen = region.upper - region.lower > region.integer
    can_widen &= [not choice for choice in subject.choices or [None] * len(x)]
    if check is not None and (outputs := check.effects.labels.values()):
        can_widen &= [any(own[name] != "flat" for own in outputs) for name in subject.variables]
    held = [
        f"{subject.variables[k]} {'>=' if at_lower[k] else '<='} "
        f"{lower[k] if at_lower[k] else upper[k]:.10g}"
        for k in np.flatnonzero((at_lower | at_upper) & can_widen)
    ]
    if not held:
        return []
    more = len(held) - MOST_NAMED
    names = ", ".join(held[:MOST_NAMED]) + f" and {more} more" * (more > 0)
    which, them = ("a bound", "it") if len(held) == 1 else ("bounds", "they")
    return [HELD_BACK.format(which, names, them)]
