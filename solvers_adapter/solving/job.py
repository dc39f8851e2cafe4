"""What one `solve` was asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from problems.arrays import Floats
from problems.study import Study
from problems.study.space import Space
from problems.subject import Subject


@dataclass(frozen=True, eq=False)
class Job:
    subject: Subject
    study: Study
    """Its start is the problem's own, or the user's: what the answer is compared with."""
    rarest: int | None = None
    tolerance: float | None = None
    """The largest gap that the check accepts. A bound then allows for it."""
    failing_start: Floats | None = None
    """The start that was asked for, if it had to be moved away from points that fail."""

    @cached_property
    def problem(self) -> Any:
        """As SimOpt's solvers take it."""
        return self.subject.as_problem(self.study.start)


def solvers_space(subject: Subject, start: Any) -> Space:
    """Only bounds that the user chose confine a solver."""
    if subject.region.source != "inferred":
        return Space(subject.region)
    from problems.simopt.solver_domain import ProblemSpace

    return ProblemSpace(subject.as_problem(start), subject.region)
