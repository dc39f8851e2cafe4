"""What the stages of `solve` found, in coordinates, and signed so that lower is better."""

from dataclasses import KW_ONLY, dataclass, field

from solvers_adapter.feasibility import Feasibility
from solvers_adapter.plans.surroundings import Alternative
from solvers_adapter.solving.course import Course
from solvers_adapter.solving.gap import Gap
from solvers_adapter.solving.search import Searcher
from solvers_adapter.solving.value import Value


@dataclass(frozen=True, eq=False)
class Findings:
    value: Value
    gap: Gap
    basin: Gap | None = None
    """After a counterexample: the check of a box round the answer, and the bound within it."""
    feasibility: Feasibility | None = None
    """Under limits."""
    alternatives: list[Alternative] = field(default_factory=list)
    neighbour_bound: float | None = None
    binding: list[int] | None = None
    """The limits, from 0, that a better neighbour was seen to break. None if none was looked at."""


@dataclass(frozen=True, eq=False)
class Outcome(Findings):
    _: KW_ONLY
    searcher: Searcher
    course: Course
