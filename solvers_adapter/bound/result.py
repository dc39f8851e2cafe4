"""A bound on the optimality gap, with what it rests on."""

from dataclasses import dataclass
from typing import Literal

from convexity_detector.design.suspect import Suspect
from problems.arrays import Floats

CONTRADICTION_RISK = 0.002
"""That a convex mean loses its bound to a chord that only looks wrong."""


@dataclass(frozen=True, eq=False)
class Bound:
    method: Literal["gradients", "differences", "neighbours", "box"]
    history: list[tuple[int, float]]
    """The runs that it had taken, and the bound by then. The last is the result."""
    losses: Floats
    """At the point, in each of its replications."""
    contradiction: Suspect | None = None
    """Points whose means look far from convex. The bound is then void."""

    @property
    def value(self) -> float:
        return self.history[-1][1]
