"""The start that a user gave to `solve`, checked."""

from dataclasses import replace

from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.errors import InputError
from problems.regions.labels import as_point
from problems.subject import Subject
from problems.validation import finite_array
from simconvex.report.text import point_text


def with_start(subject: Subject, initial: ArrayLike | None) -> tuple[Subject, Floats | None]:
    """The subject with any doubt about the start, and the start in its coordinates."""
    if initial is None:
        return subject, None
    doubts = list(subject.doubts)
    numbers = as_point(initial, subject.variables, subject.choices, "initial", doubts)
    start = finite_array("initial", numbers).ravel()
    from solvers_adapter.scoring import Judge

    problem = subject.as_problem(None)
    if len(start) != problem.dim:
        raise InputError(f"initial has {len(start)} numbers; give {problem.dim}")
    if (start[subject.region.in_values.integer] % 1).any() or not Judge(problem, 0).allows(
        start.tolist()
    ):
        point = point_text(start, 15, subject.choices) if subject.choices else start.tolist()
        raise InputError(
            f"initial {point} is outside the bounds, infeasible, between steps or not "
            "whole where it must be; move it"
        )
    return replace(subject, doubts=tuple(doubts)), subject.region.coordinates.of(start)
