"""The names that we take from SimOpt, once its interface is known to be that of release 1.2.4.

SimOpt's main branch has the same version number and another interface, so the number is no guide.
"""

import inspect

from problems.errors import InputError, summarise

__all__ = [
    "BudgetExhaustedError",
    "ConstraintType",
    "MRG32k3a",
    "Model",
    "Objective",
    "ObjectiveType",
    "Problem",
    "RepResult",
    "Solution",
    "Solver",
    "SolverConfig",
    "StochasticConstraint",
    "VariableType",
]


def _another_interface(sign: str) -> InputError:
    return InputError(
        f"the installed SimOpt is not release 1.2.4: {sign}; "
        "run pip install --force-reinstall simoptlib==1.2.4"
    )


try:
    from mrg32k3a.rust import MRG32k3a
    from simopt.base import (
        ConstraintType,
        Model,
        Objective,
        ObjectiveType,
        Problem,
        RepResult,
        Solution,
        Solver,
        SolverConfig,
        StochasticConstraint,
        VariableType,
    )
    from simopt.solver import BudgetExhaustedError
except ImportError as error:
    raise _another_interface(f"importing it raised {summarise(error)}") from None

CALLS = {
    Model: {"before_replicate": ["rng_list"], "replicate": [], "model_created": []},
    Problem: {"replicate": ["x"], "simulate": ["solution", "num_macroreps"]},
    Solution: {"__init__": ["x", "problem"], "attach_rngs": ["rng_list", "copy"]},
    Solver: {"solve": ["problem"], "run": ["problem"], "create_new_solution": ["x", "problem"]},
}
"""The methods that this folder relies on, with their parameters."""


def require_interface() -> None:
    for owner, methods in CALLS.items():
        for name, parameters in methods.items():
            method = getattr(owner, name, None)
            if method is None or list(inspect.signature(method).parameters)[1:] != parameters:
                call = f"{owner.__name__}.{name}({', '.join(parameters)})"
                raise _another_interface(f"it has no {call}")


require_interface()
