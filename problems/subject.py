"""What a check is about: a model, the region in which it is tested, and which way is better."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.errors import InputError
from problems.execution.shipping import ShippedIfPossible
from problems.functions.arguments import bounds_for, usage_of
from problems.functions.function_oracle import FunctionOracle
from problems.functions.parameters import function_name, numbered
from problems.functions.returned import read_limits, written_limits
from problems.functions.runner import Usage
from problems.oracles.oracle import Oracle
from problems.regions.bounds import (
    Bounds,
    box_region,
    local_bounds,
    read_bounds,
)
from problems.regions.constraints import Constraints, constrained
from problems.regions.coordinates import Choices, given
from problems.regions.fence import Fence
from problems.regions.in_logarithms import in_logarithms
from problems.regions.labels import as_point, in_order, plain_bounds
from problems.regions.linear_text import written
from problems.regions.region import Region
from problems.validation import flag, whole_number

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".tab", ".dat")
SOLVER_BUDGET = 1000
"""SimOpt's usual one, for a model that has none of its own."""


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    region: Region
    maximize: bool
    response: str | None = None
    model: Any = None
    """A function, or a private copy of a SimOpt problem. None for a table, or if not stored."""
    start: Floats | None = None
    """A SimOpt problem's initial solution, in the region's coordinates."""
    budget: int = SOLVER_BUDGET
    """What the problem gives a solver."""
    lacks_constraints: bool = False
    """True if it had deterministic constraints in a user's code, which was not stored."""
    usage: Usage = Usage()  # noqa: RUF009
    """Of a function."""
    doubts: tuple[str, ...] = ()
    """A warning for each argument that could be read in two ways."""

    @classmethod
    def of(
        cls, name: str, region: Region, maximize: bool, response: str | None, model: Any
    ) -> "Subject":
        """With the model's own start and budget, if it has them."""
        factors = model.factors if is_simopt_problem(model) else {}
        start = np.array(factors.get("initial_solution", ()), dtype=float)
        fits, budget = start.shape == region.lower.shape, factors.get("budget", SOLVER_BUDGET)
        own = region.coordinates.of(start) if fits else None
        return cls(name, region, maximize, response, model, own, budget)

    @property
    def is_simopt(self) -> bool:
        return is_simopt_problem(self.model)

    @property
    def variables(self) -> list[str]:
        """The user's names or SimOpt's; otherwise x1, x2 and so on."""
        if self.is_simopt:
            from problems.simopt.variable_names import variable_names

            return variable_names(self.model)
        return list(self.usage.names or numbered(len(self.region.lower)))

    @property
    def constraints(self) -> Any:
        """A function's, as they could be given again."""
        feasible, faces = self.region.feasible, []
        if isinstance(feasible, Fence) and not self.is_simopt:
            faces = [written(row, self.variables) for row in feasible.rows(self.region)]
            feasible = feasible.inner
        return feasible.items() + faces if isinstance(feasible, Constraints) else faces or None

    @property
    def choices(self) -> Choices:
        return self.region.in_coordinates.coordinates.choices

    def solution(self, values: ArrayLike) -> dict[str, Any]:
        """A point such as `Answer.x` by name: a choice's own value, an int or a float."""
        point, whole = np.asarray(values, dtype=float), self.region.whole.tolist()
        return dict(zip(self.variables, given(point, self.choices, whole), strict=True))

    def named(self, bounds: list[tuple[float, float]]) -> Any:
        """Pairs of the user's values, in the form that this model needs them as its bounds."""
        own = self.region.coordinates.as_given(bounds)
        return dict(zip(self.usage.names, own, strict=True)) if self.usage.names else own

    @property
    def own_start(self) -> Floats:
        """Where a solver starts if nothing better is known."""
        if self.start is None:
            return self.region.centre
        is_confined = self.region.is_chosen or self.region.logs
        return self.region.nearest(self.start) if is_confined else self.start

    def oracle(self, seed: int = 0, crn: bool = True, *, with_gradients: bool = False) -> Oracle:
        seed, crn = whole_number("seed", seed, 0), flag("crn", crn)
        if not self.is_simopt:
            dim = len(self.region.lower)
            return FunctionOracle(
                self.model, dim, seed=seed, crn=crn, maximize=self.maximize, usage=self.usage
            )
        from problems.simopt.problem_oracle import SimOptOracle

        return SimOptOracle(
            self.model,
            seed=seed,
            crn=crn,
            maximize=self.maximize,
            response=self.response,
            with_gradients=with_gradients,
        )

    def covariance(self, crn: bool) -> Callable[[Floats], Floats] | None:
        """Of one replication over any points, for the few problems that know it."""
        is_known = self.is_simopt and crn and self.response is None
        return getattr(self.model, "covariance", None) if is_known else None

    def settings(self) -> dict[str, Any]:
        """The keywords of `solve` that ask for this region, sense and response; None by default."""
        region = self.region
        own_sense = self.is_simopt and _is_maximised(self.model, self.response)
        return {
            "bounds": self.named(region.in_values.bounds) if region.is_chosen else None,
            "integer": region.whole if not self.is_simopt and region.whole.any() else None,
            "log": region.logs.names or None,
            "maximize": None if self.maximize == own_sense else self.maximize,
            "response": self.response,
            "constraints": self.constraints,
            "limits": written_limits(self.usage.limits) or None,
        }

    def as_problem(self, start: Floats | None = None, budget: int | None = None) -> Any:
        """A SimOpt problem to solve, from a `start` in coordinates. Only bounds that the user chose
        confine a solver."""
        from problems.simopt.function_problem import function_problem
        from problems.simopt.problem_oracle import started_at
        from problems.simopt.variant import varied

        region = self.region.in_values
        if start is None and self.is_simopt and region.is_chosen:
            start = self.own_start
        start = None if start is None else self.region.coordinates.values(start)
        if self.model is None:
            raise InputError(
                "this diagnosis holds no model to run, since it comes from a table or from stored "
                "runs of your own code; give its optimum or best point to as_problem or solve, "
                "as initial"
            )
        if not self.is_simopt:
            settings = self.settings()
            del settings["log"]  # A solver of SimOpt's moves in the user's values.
            settings.update(integer=region.integer, maximize=self.maximize)
            name, runs = self.name.strip("<>"), budget or self.budget
            initial = None if start is None else given(start, self.choices)
            return function_problem(self.model, initial=initial, budget=runs, name=name, **settings)
        problem = started_at(self.model, start, budget)
        return varied(problem, region if region.is_chosen else None, self.maximize, self.response)

    def __getstate__(self) -> dict[str, Any]:
        """A result can then be pickled even if the function that it is about cannot."""
        return vars(self) | {"model": ShippedIfPossible(self.model)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, model=state["model"].content)


def make_subject(
    problem: Any,
    bounds: Bounds | None = None,
    *,
    maximize: bool | None = None,
    response: str | None = None,
    around: ArrayLike | None = None,
    radius: float = 0.1,
    integer: Any = None,
    constraints: Any = None,
    limits: Any = None,
    log: Any = None,
) -> Subject:
    """`problem` is a name, a SimOpt `Problem` or its class, or a function."""
    maximize = None if maximize is None else flag("maximize", maximize)
    if not isinstance(response, str | None):
        raise InputError(f"response must be the name of a response, not {response!r}")
    is_path = isinstance(problem, os.PathLike | str)
    if is_path and PurePath(problem).suffix.lower() in TABLE_SUFFIXES:
        raise InputError(f"{problem} is a table, not a model; diagnose_table gives its verdict")
    doubts: list[str] = list(getattr(problem, "doubts", ()) if is_simopt_problem(problem) else ())
    if isinstance(problem, str) or is_simopt_problem(problem):
        if integer is not None:
            raise InputError("a SimOpt problem says itself which variables are integers")
        if constraints or read_limits(limits):
            raise InputError(
                "a SimOpt problem has constraints of its own; constraints and limits are for "
                "functions and commands"
            )
        subject = _simopt_subject(problem, bounds, maximize, response, doubts)
    elif not callable(problem):
        raise InputError(
            "problem must be a name such as 'SAN-1', a SimOpt Problem or a function, "
            f"not {type(problem).__name__}"
        )
    elif bounds is None:
        raise InputError("a function needs bounds, one (low, high) pair for each variable")
    else:
        bounds = bounds_for(problem, bounds, doubts)
        said: dict[str, Any] = {"integer": integer, "response": response, "limits": limits}
        usage = usage_of(problem, bounds, len(read_bounds(bounds)[0]), doubts, **said)
        region = constrained(box_region(bounds, usage.integer), constraints, usage.names, doubts)
        name = function_name(problem)
        subject = Subject(name, region, bool(maximize), response, problem, usage=usage)
    if around is not None:
        centre = as_point(around, subject.variables, subject.choices, "around", doubts)
        subject = replace(subject, region=_local_region(subject, centre, radius))
    region = in_logarithms(subject.region, log, subject.variables, doubts)
    if region is not subject.region:
        start = subject.start
        start = (
            None
            if start is None
            else region.coordinates.of(subject.region.coordinates.values(start))
        )
        subject = replace(subject, region=region, start=start)
    return replace(subject, doubts=tuple(doubts))


def is_simopt_problem(problem: Any) -> bool:
    # Nobody holds a Problem before SimOpt is imported, and plain functions need not wait for it.
    module = sys.modules.get("simopt.problem")
    cls = problem if isinstance(problem, type) else type(problem)
    return module is not None and issubclass(cls, module.Problem)


def _is_maximised(problem: Any, response: str | None) -> bool:
    return response is None and bool(problem.minmax[0] > 0)


def _simopt_subject(
    asked: Any,
    bounds: Bounds | None,
    maximize: bool | None,
    response: str | None,
    doubts: list[str],
) -> Subject:
    from problems.catalog import simopt_problem
    from problems.simopt.inferred_region import region_of
    from problems.simopt.replication import private_copy
    from problems.simopt.variable_names import variable_names

    problem = private_copy(simopt_problem(asked))
    maximize = _is_maximised(problem, response) if maximize is None else maximize
    names = variable_names(problem)
    bounds = in_order(plain_bounds(bounds, names, doubts), names, "bounds")
    return Subject.of(problem.name, region_of(problem, bounds), maximize, response, problem)


def _local_region(subject: Subject, around: ArrayLike, radius: float) -> Region:
    region = subject.region
    limits = region.in_values.lower, region.in_values.upper
    if not subject.is_simopt:
        own, ends = region.coordinates, local_bounds(region, around, radius, limits).T
        box = box_region(own.of(ends).T, region.integer)
        box = replace(box, source="local", coordinates=own)
        return constrained(box, subject.constraints, subject.usage.names)
    from problems.simopt.inferred_region import own_bounds, region_of

    if region.source != "given":
        limits = own_bounds(subject.model)
    bounds = local_bounds(region, around, radius, limits)
    return replace(region_of(subject.model, bounds), source="local")
