"""Is a stochastic simulation's objective convex? A verdict, its evidence, and a surrogate.

Names are imported when first used, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from simconvex.shadowing import require_own_problems_package

require_own_problems_package()

if TYPE_CHECKING:
    from convexity_detector.bayes.posteriors import Prior
    from convexity_detector.bayes.probability import probability_convex
    from problems.errors import ConvergenceError, InputError, ModelError
    from problems.simopt.function_problem import as_problem
    from simconvex.catalog import get_problem
    from simconvex.diagnosis import Diagnosis
    from simconvex.harness.running import compare_solvers
    from simconvex.regressor import ConvexRegressor
    from simconvex.solving import solve
    from simconvex.storage.results import load
    from simconvex.tabular.workflow import diagnose_table
    from simconvex.workflow import diagnose, sequential_test
    from solvers_adapter.solvers.pseudo_gradient.solver import PseudoGradientSolver
    from solvers_adapter.solvers.trust_region.solver import SurrogateSolver

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "ConvexRegressor",
    "Diagnosis",
    "InputError",
    "ModelError",
    "Prior",
    "PseudoGradientSolver",
    "SurrogateSolver",
    "as_problem",
    "compare_solvers",
    "diagnose",
    "diagnose_table",
    "get_problem",
    "load",
    "probability_convex",
    "sequential_test",
    "solve",
]

_HOMES = {
    "ConvergenceError": "problems.errors",
    "ConvexRegressor": "simconvex.regressor",
    "Diagnosis": "simconvex.diagnosis",
    "InputError": "problems.errors",
    "ModelError": "problems.errors",
    "Prior": "convexity_detector.bayes.posteriors",
    "diagnose": "simconvex.workflow",
    "get_problem": "simconvex.catalog",
    "probability_convex": "convexity_detector.bayes.probability",
    "sequential_test": "simconvex.workflow",
    "PseudoGradientSolver": "solvers_adapter.solvers.pseudo_gradient.solver",
    "diagnose_table": "simconvex.tabular.workflow",
    "load": "simconvex.storage.results",
    "solve": "simconvex.solving",
    "compare_solvers": "simconvex.harness.running",
    "as_problem": "problems.simopt.function_problem",
    "SurrogateSolver": "solvers_adapter.solvers.trust_region.solver",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simconvex' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
