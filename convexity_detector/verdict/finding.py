"""What was found about one output of the simulation."""

from dataclasses import dataclass
from typing import Literal

from convexity_detector.bayes.sequential import Step
from convexity_detector.verdict.witness import Witness
from problems.arrays import Floats

Verdict = Literal["convex", "not_convex", "inconclusive"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    """The verdict on one function, as minimised, on the region that was tested."""

    name: str
    """"objective", "constraint 1" and so on, or the response that was asked for."""
    verdict: Verdict
    reason: str
    probability: float | None = None
    """The posterior probability of being within `tolerance` of convex on the design and the
    witness. None if nothing could be measured."""
    half_width: float | None = None
    """Of a 95% interval for the Monte Carlo error in `probability`."""
    strict_probability: float | None = None
    """The same with no tolerance, as in the paper."""
    tolerance: float | None = None
    spread: float | None = None
    """The largest mean on the design less the smallest, discounted where noise inflates it."""
    witness: Witness | None = None
    """The counterexample, when the verdict is "not_convex"."""
    minor_witness: Witness | None = None
    """A confirmed gap that is surely below the tolerance that the user gave."""
    history: tuple[Step, ...] = ()
    """The probability on the design at each look."""
    best_point: Floats | None = None
    local_bounds: list[tuple[float, float]] | None = None
    """After "not_convex", a smaller box round `best_point` that looks worth checking."""
    resolution: float | None = None
    """The smallest gap that the search would have found nine times in ten, as a step or as a ridge
    a fifth of the region wide. None without a real search, and once a witness has ended it."""
    rarest_event: int | None = None
    """N: the verdict allows for events as rare as 1 in N replications. None without randomness."""
