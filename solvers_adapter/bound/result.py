"""A bound on the optimality gap, with what it rests on."""

from dataclasses import dataclass, field
from typing import Literal

from convexity_detector.design.suspect import Suspect
from problems.arrays import Floats

CONTRADICTION_RISK = 0.002
"""That a convex mean loses its bound to a chord that only looks wrong."""
FASTEST_FALL, USUAL_FALL, SLOWEST_FALL = 1.0, 0.5, 0.25
"""Powers of the runs: with sides under CRN, with other planes, and with neighbours."""


@dataclass(frozen=True, eq=False)
class Bound:
    method: Literal["planes", "gradients", "neighbours"]
    history: list[tuple[int, float]]
    """The runs that it had taken, and the bound by then. The last is the result."""
    losses: Floats
    """At the point, in each of its replications."""
    contradiction: Suspect | None = None
    """Points whose means look far from convex. The bound is then void."""
    fall: float = SLOWEST_FALL
    """About the power of the runs as which it falls."""
    prices: list[float | None] = field(default_factory=list)
    """For each limit: what one more unit of it would save, if the runs could tell."""
    better: Floats | None = None
    """A point that its runs found better than the one given. The bound is then for this."""

    @property
    def value(self) -> float:
        return self.history[-1][1]
