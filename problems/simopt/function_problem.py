"""A user's function as a SimOpt problem."""

import hashlib
import math
from collections.abc import Mapping
from random import Random
from typing import Any, ClassVar

import cloudpickle
import numpy as np
from pydantic import BaseModel

from problems.arrays import Flags, Floats
from problems.errors import InputError, ModelError
from problems.execution.shipping import Shipped
from problems.functions.arguments import bounds_for, usage_of
from problems.functions.function_oracle import output_names
from problems.functions.parameters import function_name, numbered
from problems.functions.runner import Run, Runner, Simulation, Usage
from problems.regions.bounds import (
    Bounds,
    box_region,
    choices_of,
    read_bounds,
    steps_of,
    whole_bounds,
)
from problems.regions.constraints import constrained
from problems.regions.coordinates import Coordinates, as_vector
from problems.regions.labels import as_point, labelled
from problems.regions.region import Region
from problems.simopt.api import (
    ConstraintType,
    Model,
    Objective,
    Problem,
    RepResult,
    StochasticConstraint,
    VariableType,
)
from problems.simopt.base_classes import BoxProblem, ModelFactors
from problems.simopt.replication import as_solution_tuple
from problems.simopt.streams import numpy_generator, numpy_seeds
from problems.validation import finite_array, flag, warn_of, whole_number


def as_problem(
    f: Simulation,
    bounds: Bounds,
    initial: Any = None,
    budget: int = 1000,
    maximize: bool = False,
    *,
    integer: Any = None,
    response: str | None = None,
    constraints: Any = None,
    limits: Any = None,
    name: str | None = None,
) -> Problem:
    """A function as a SimOpt `Problem`, for any of SimOpt's solvers.

    Parameters
    ----------
    f
        One run of the simulation. It takes any form that `diagnose` does. Its random numbers
        follow SimOpt's streams, so they are the same at every x of one replication.
    bounds
        As in `diagnose`. They may be infinite if there are no `constraints` or steps. With
        `initial`, one unnamed pair stands for all. To SimOpt a step is a deterministic constraint.
    initial
        Where solvers start; by default the middle of the bounds.
    budget
        Most runs for a solver to take.
    integer, response, constraints, limits
        As in `diagnose`.
    name
        SimOpt names its files after the problem, so two in one experiment need different names.
        By default it is the function's; a lambda gets one that depends on what it computes.

    >>> as_problem(lambda x, rng: x @ x + rng.normal(), [(-1, 3), (0, 1)]).factors
    {'initial_solution': (1.0, 0.5), 'budget': 1000}
    """
    said = {"integer": integer, "response": response, "constraints": constraints, "limits": limits}
    problem = function_problem(f, bounds, initial, budget, maximize, name=name, **said)
    warn_of(problem.doubts)
    return problem


def function_problem(
    f: Simulation,
    bounds: Bounds,
    initial: Any,
    budget: int,
    maximize: bool,
    *,
    constraints: Any,
    name: str | None,
    **said: Any,
) -> "FunctionProblem":
    """`as_problem`, which leaves the warning to its caller."""
    if not callable(f):
        raise InputError(f"f must be a function, not {f!r}")
    doubts: list[str] = []
    bounds = bounds_for(f, bounds, doubts)
    lower, upper = read_bounds(bounds, finite=False)
    could_differ = len(lower) == 1 or labelled(initial) is None  # Labels may pick from more.
    could_differ &= not choices_of(bounds, len(lower))
    if initial is not None and not isinstance(bounds, Mapping) and could_differ:
        size = (
            len(initial) if isinstance(initial, Mapping) else finite_array("initial", initial).size
        )
        lower, upper = read_bounds(bounds, size, finite=False)
    usage, start = usage_of(f, bounds, len(lower), doubts, **said), None
    if initial is not None:
        names = usage.names or numbered(len(lower))
        initial = as_point(initial, names, usage.choices, "initial", doubts)
        if len(start := finite_array("initial", initial).ravel()) != len(lower):
            raise InputError(f"initial has {len(start)} numbers; give {len(lower)}")
    whole, region = np.array(usage.integer), None
    lower, upper = whole_bounds(lower, upper, whole)
    stepping = Coordinates.stepping(lower, steps_of(bounds, len(lower)), usage.choices)
    if constraints or stepping:
        box = box_region(bounds, whole, len(lower))
        region = constrained(box, constraints, usage.names, doubts).in_values
    start = _start(start, (lower, upper), usage, region)
    if not isinstance(name, str | None):
        raise InputError(f"name must be text, not {name!r}")
    settings = (
        (lower, upper),
        whole,
        start,
        whole_number("budget", budget, 1),
        flag("maximize", maximize),
    )
    name = name or _own_name(f, (*settings, usage, stepping) if stepping else (*settings, usage))
    problem = FunctionProblem(f, usage, region, name, *settings)
    problem.doubts = tuple(doubts)
    return problem


def _start(
    given: Floats | None, box: tuple[Floats, Floats], usage: Usage, region: Region | None
) -> Floats:
    (lower, upper), whole = box, np.array(usage.integer)
    if given is None:
        if not np.isfinite(upper - lower).all():
            raise InputError("infinite bounds have no middle to start from; give initial")
        middle = (lower + upper) / 2
        return np.where(whole, middle.round(), middle) if region is None else region.centre
    if (wrong := (given < lower) | (given > upper) | (whole & (given % 1 != 0))).any():
        k = wrong.argmax()
        raise InputError(
            f"initial has {usage.names[k] if usage.names else f'x{k + 1}'} = {given[k]:g}; give a "
            f"{'whole ' if whole[k] else ''}number within {lower[k]:g}:{upper[k]:g}"
        )
    if region is not None and not region.contains(given[None])[0]:
        point = as_vector(given, usage.choices, usage.integer).tolist()
        raise InputError(f"initial {point} breaks a constraint or is between steps; move it")
    return given


def _own_name(f: Simulation, settings: tuple) -> str:
    name = function_name(f).strip("<>")
    if name not in ("lambda", "partial"):
        return name
    try:
        content = cloudpickle.dumps((f, settings))
    except Exception:
        content = str(id(f)).encode()
    return f"{name}-{hashlib.sha256(content).hexdigest()[:6]}"


class FunctionModel(Model):
    class_name_abbr: ClassVar[str] = "FUNCTION"
    class_name: ClassVar[str] = "A Python Function"
    config_class: ClassVar[type[BaseModel]] = ModelFactors
    n_rngs: ClassVar[int] = 1
    n_responses: ClassVar[int] = 1

    function: Shipped
    """Wrapped, because SimOpt pickles its experiments and `pickle` refuses lambdas."""
    runner: Shipped | None = None

    def before_replicate(self, rng_list: list[Any]) -> None:
        self._replication = rng_list[0].s_ss_sss_index[2]
        self._seeds = numpy_seeds(rng_list[0])

    def replicate(self) -> tuple[dict, dict]:
        point, number = np.array(self.factors["x"], dtype=float), self._replication
        if self.runner is None:  # Pickled by version 0.1.
            usage = Usage(gives_seeds=False)
            self.runner = Shipped(Runner(self.function.content, len(point), usage))
        runner = self.runner.content
        row = runner.making(lambda call: call(Run(point, number, runner.seeds.get(self._seeds))))
        for value in row:
            if not math.isfinite(value):
                raise ModelError.at(point, number, f"returned {value}")
        return {"value": row[0], "excesses": row[1:]} if row[1:] else {"value": row[0]}, {}


class BoundedProblem(BoxProblem):
    """A problem whose box and kinds of variable belong to the instance, not the class."""

    def __init__(
        self,
        name: str,
        box: tuple[Floats, Floats],
        integer: Flags,
        start: Floats,
        budget: int,
        maximize: bool,
        **traits: Any,
    ) -> None:
        # DASSO counts with the bounds of integer variables, so those must be ints too.
        self._box = list(zip(*(as_solution_tuple(end, integer) for end in box), strict=True))
        self.integer = np.array(integer)
        super().__init__(name, {"initial_solution": tuple(start), "budget": budget})
        self.factors["initial_solution"] = as_solution_tuple(start, self.integer)
        # SimOpt declares these on the class; here they belong to the instance.
        if integer.any():
            traits["variable_type"] = VariableType.DISCRETE if integer.all() else VariableType.MIXED
        self.__dict__.update(traits, minmax=(1 if maximize else -1,))

    def box(self) -> list[tuple[float, float]]:
        return self._box

    def get_random_solution(self, rand_sol_rng: Random) -> tuple:
        """Uniform in the box. Where that is open, within ten times the start's size of it."""
        draws = []
        for (low, high), start, whole in zip(
            self._box, self.factors["initial_solution"], self.integer, strict=True
        ):
            if math.isinf(high - low):
                reach = 10 * max(abs(start), 1)
                low, high = max(low, start - reach), min(high, start + reach)
            draw = rand_sol_rng.uniform(low, high + whole)
            draws.append(min(math.floor(draw), int(high)) if whole else draw)
        return tuple(draws)

    def identity(self) -> tuple:
        return self._box, self.minmax, self.integer.tolist()

    def __eq__(self, other: Any) -> bool:
        return super().__eq__(other) and self.identity() == other.identity()

    __hash__ = BoxProblem.__hash__


class FunctionProblem(BoundedProblem):
    class_name_abbr: ClassVar[str] = "FUNCTION-1"
    class_name: ClassVar[str] = "Optimise a Python Function"
    model_class: ClassVar[type[Model]] = FunctionModel
    objective: ClassVar[str] = "value"

    usage = Usage()
    doubts: tuple[str, ...] = ()
    region: Region | None = None
    """If constraints or steps cut its box down. It is in the user's values."""

    def __init__(
        self, function: Simulation, usage: Usage, region: Region | None, *arguments: Any
    ) -> None:
        traits: dict[str, Any] = {"usage": usage, "region": region}
        if region is not None:
            traits["constraint_type"] = ConstraintType.DETERMINISTIC
        if usage.limits:
            traits["constraint_type"] = ConstraintType.STOCHASTIC
            traits["n_stochastic_constraints"] = len(usage.limits)
            traits["limit_names"] = output_names(usage)[1:]
        super().__init__(*arguments, **traits)
        self.model.function = Shipped(function)
        self.model.runner = Shipped(Runner(function, self.dim, usage))

    def check_deterministic_constraints(self, x: tuple, /) -> bool:
        if self.region is None:
            return super().check_deterministic_constraints(x)
        return bool(self.region.contains(np.array([x], dtype=float))[0])

    def get_random_solution(self, rand_sol_rng: Random) -> tuple:
        if self.region is None:
            return super().get_random_solution(rand_sol_rng)
        point = self.region.sample(1, numpy_generator(rand_sol_rng))[0]
        return as_solution_tuple(point, self.integer)

    @property
    def own_region(self) -> Region | None:
        return self.region

    def require_feasible(self, x: tuple) -> None:
        if self.region is not None and not self.check_deterministic_constraints(x):
            raise ModelError(
                f"the solver asked for x = {tuple(map(float, x))}, which breaks a constraint or "
                "is between steps; use one that keeps to them, such as SURROGATE"
            )

    def replicate(self, x: tuple, /) -> RepResult:
        self.require_feasible(x)
        return self.result(x, *self.model.replicate())

    def result(self, x: tuple, responses: dict, gradients: dict) -> RepResult:
        sides = list(map(StochasticConstraint, responses.get("excesses", ())))
        return RepResult([Objective(stochastic=responses["value"])], sides or None)

    def identity(self) -> tuple:
        feasible: Any = self.region and self.region.feasible
        usage = self.usage.names, self.usage.response, self.usage.limits
        steps = self.region and self.region.in_coordinates.coordinates
        own = self.model.function.content, usage, feasible and feasible.items(), steps
        return *super().identity(), *own
