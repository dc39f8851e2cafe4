"""A plain function f(x, rng) as a SimOpt problem."""

import hashlib
import math
from random import Random
from typing import Any, ClassVar

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel

from problems.arrays import Flags, Floats
from problems.errors import InputError, ModelError
from problems.execution.shipping import Shipped
from problems.functions.function_oracle import Simulation, run_once, simulation_name
from problems.regions.bounds import integer_flags, read_bounds, whole_bounds
from problems.simopt.api import Model, Problem, VariableType
from problems.simopt.base_classes import BoxProblem, ModelFactors
from problems.simopt.replication import as_solution_tuple
from problems.simopt.streams import numpy_generator
from problems.validation import finite_array, flag, whole_number


def as_problem(
    f: Simulation,
    bounds: ArrayLike,
    initial: ArrayLike | None = None,
    budget: int = 1000,
    maximize: bool = False,
    *,
    integer: ArrayLike = False,
    name: str | None = None,
) -> Problem:
    """A function f(x, rng) -> float as a SimOpt `Problem`, for any of SimOpt's solvers.

    Parameters
    ----------
    f
        One run of the simulation. `rng` is a NumPy generator that follows SimOpt's streams, so
        it is in the same state at every x of one replication.
    bounds
        [(low, high), ...], which may be infinite. With `initial`, one pair stands for all.
    initial
        Where solvers start; by default the middle of the bounds.
    budget
        Most runs for a solver to take.
    integer
        Whether the variables are whole numbers; one flag, or one for each.
    name
        SimOpt names its files after the problem, so two in one experiment need different names.
        By default it is the function's; a lambda gets one that depends on what it computes.

    >>> as_problem(lambda x, rng: x @ x + rng.normal(), [(-1, 3), (0, 1)]).factors
    {'initial_solution': (1.0, 0.5), 'budget': 1000}
    """
    if not callable(f):
        raise InputError(f"f must be a function f(x, rng), not {f!r}")
    start = None if initial is None else finite_array("initial", initial).ravel()
    lower, upper = read_bounds(bounds, None if start is None else len(start), finite=False)
    whole = integer_flags(integer, len(lower))
    lower, upper = whole_bounds(lower, upper, whole)
    if start is None:
        if not np.isfinite(upper - lower).all():
            raise InputError("infinite bounds have no middle to start from; give initial")
        start = np.where(whole, ((lower + upper) / 2).round(), (lower + upper) / 2)
    if (wrong := (start < lower) | (start > upper) | (whole & (start % 1 != 0))).any():
        k = wrong.argmax()
        raise InputError(
            f"initial has x{k + 1} = {start[k]:g}; give a {'whole ' if whole[k] else ''}number "
            f"within {lower[k]:g}:{upper[k]:g}"
        )
    if not isinstance(name, str | None):
        raise InputError(f"name must be text, not {name!r}")
    settings = (
        (lower, upper),
        whole,
        start,
        whole_number("budget", budget, 1),
        flag("maximize", maximize),
    )
    own_name = _own_name(f, settings)
    return FunctionProblem(f, name or own_name, *settings)


def _own_name(f: Simulation, settings: tuple) -> str:
    name = simulation_name(f).strip("<>")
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

    def before_replicate(self, rng_list: list[Any]) -> None:
        self._replication = rng_list[0].s_ss_sss_index[2]
        self._rng = numpy_generator(rng_list[0])

    def replicate(self) -> tuple[dict, dict]:
        point = np.array(self.factors["x"], dtype=float)
        value = run_once(self.function.content, point, self._replication, self._rng)
        if not math.isfinite(value):
            raise ModelError.at(point, self._replication, f"returned {value}")
        return {"value": value}, {}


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

    def __init__(self, function: Simulation, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.model.function = Shipped(function)

    def identity(self) -> tuple:
        return *super().identity(), self.model.function.content
