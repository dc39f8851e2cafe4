"""Turns whatever the user names as a problem into an oracle and a region."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.errors import InputError
from problems.oracles.function import FunctionOracle
from problems.oracles.oracle import Oracle
from problems.regions.bounds import box_region, local_bounds
from problems.regions.region import Region
from problems.validation import flag, whole_number

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".tab", ".dat")


@dataclass(frozen=True)
class Subject:
    oracle: Oracle
    region: Region
    problem: Any = None
    """A private copy of the SimOpt problem, if it is one."""
    covariance: Callable[[Floats], Floats] | None = None
    """The covariance of one replication over any points, for the few problems that know it."""


def make_subject(
    problem: Any,
    bounds: ArrayLike | None = None,
    *,
    seed: int = 0,
    crn: bool = True,
    maximize: bool | None = None,
    response: str | None = None,
    around: ArrayLike | None = None,
    radius: float = 0.1,
    integer: ArrayLike | None = None,
) -> Subject:
    """`problem` is a name, a SimOpt `Problem` or its class, or a function f(x, rng)."""
    seed, crn = whole_number("seed", seed, 0), flag("crn", crn)
    maximize = None if maximize is None else flag("maximize", maximize)
    if not isinstance(response, str | None):
        raise InputError(f"response must be the name of a response, not {response!r}")
    if (
        isinstance(problem, os.PathLike | str)
        and PurePath(problem).suffix.lower() in TABLE_SUFFIXES
    ):
        raise InputError(f"{problem} is a table, not a model; diagnose_table gives its verdict")
    if isinstance(problem, str) or is_simopt_problem(problem):
        if integer is not None:
            raise InputError("a SimOpt problem says itself which variables are integers")
        subject = _simopt_subject(problem, bounds, seed, crn, maximize, response)
    elif not callable(problem):
        raise InputError(
            "problem must be a name such as 'SAN-1', a SimOpt Problem or a function f(x, rng), "
            f"not {type(problem).__name__}"
        )
    elif bounds is None:
        raise InputError("a function needs bounds, one (low, high) pair for each variable")
    elif response is not None:
        raise InputError("only a SimOpt model has responses; have the function return that one")
    else:
        region = box_region(bounds, False if integer is None else integer)
        dim = len(region.lower)
        oracle = FunctionOracle(problem, dim, seed=seed, crn=crn, maximize=bool(maximize))
        subject = Subject(oracle, region)
    if around is not None:
        subject = replace(subject, region=_local_region(subject, around, radius))
    return subject


def is_simopt_problem(problem: Any) -> bool:
    # Nobody holds a Problem before SimOpt is imported, and plain functions need not wait for it.
    module = sys.modules.get("simopt.problem")
    cls = problem if isinstance(problem, type) else type(problem)
    return module is not None and issubclass(cls, module.Problem)


def _simopt_subject(
    problem: Any,
    bounds: ArrayLike | None,
    seed: int,
    crn: bool,
    maximize: bool | None,
    response: str | None,
) -> Subject:
    from problems.catalog import simopt_problem
    from problems.simopt.inferred_region import region_of
    from problems.simopt.problem_oracle import SimOptOracle, private_copy

    problem = simopt_problem(problem)
    oracle = SimOptOracle(problem, seed=seed, crn=crn, maximize=maximize, response=response)
    problem = private_copy(problem)
    known = getattr(problem, "covariance", None) if crn and response is None else None
    return Subject(oracle, region_of(problem, bounds), problem, known)


def _local_region(subject: Subject, around: ArrayLike, radius: float) -> Region:
    region = subject.region
    limits = region.lower, region.upper
    if subject.problem is None:
        return replace(
            box_region(local_bounds(region, around, radius, limits), region.integer), source="local"
        )
    from problems.simopt.inferred_region import own_bounds, region_of

    if region.source != "given":
        limits = own_bounds(subject.problem)
    bounds = local_bounds(region, around, radius, limits)
    return replace(region_of(subject.problem, bounds), source="local")
