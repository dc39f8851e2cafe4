"""What the stages of `solve` found, in coordinates, and signed so that lower is better."""

from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from problems.arrays import Floats
from solvers_adapter.feasibility import Feasibility
from solvers_adapter.solving.course import Course
from solvers_adapter.solving.gap import Gap
from solvers_adapter.solving.search import Searcher
from solvers_adapter.solving.value import Value


class Alternative(NamedTuple):
    """A plan that the runs could not tell from the answer."""

    x: Floats
    numbers: range
    outputs: Floats
    """Of those replications, by outputs."""
    feasible: bool | None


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
