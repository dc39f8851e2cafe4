"""The start that a user gave to `solve`, checked."""

from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.errors import InputError
from problems.regions.bounds import in_order
from problems.subject import Subject
from problems.validation import finite_array


def valid_start(initial: ArrayLike, subject: Subject) -> Floats:
    """In coordinates."""
    start = finite_array("initial", in_order(initial, subject.variables, "initial")).ravel()
    from solvers_adapter.scoring import Judge

    problem = subject.as_problem(None)
    if len(start) != problem.dim:
        raise InputError(f"initial has {len(start)} numbers; give {problem.dim}")
    if (start[subject.region.integer] % 1).any() or not Judge(problem, 0).allows(start.tolist()):
        raise InputError(
            f"initial {start.tolist()} is outside the bounds, infeasible, between steps or not "
            "whole where it must be; move it"
        )
    return subject.region.coordinates.of(start)
