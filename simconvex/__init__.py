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
    from simconvex.comparison.running import compare_solvers
    from simconvex.readers.named_problems import get_problem
    from simconvex.results.diagnosis import Diagnosis
    from simconvex.storage.saved_results import load
    from simconvex.workflows.diagnose import diagnose, sequential_test
    from simconvex.workflows.diagnose_table import diagnose_table
    from simconvex.workflows.regressor import ConvexRegressor
    from simconvex.workflows.solve import solve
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
    "ConvexRegressor": "simconvex.workflows.regressor",
    "Diagnosis": "simconvex.results.diagnosis",
    "InputError": "problems.errors",
    "ModelError": "problems.errors",
    "Prior": "convexity_detector.bayes.posteriors",
    "diagnose": "simconvex.workflows.diagnose",
    "get_problem": "simconvex.readers.named_problems",
    "probability_convex": "convexity_detector.bayes.probability",
    "sequential_test": "simconvex.workflows.diagnose",
    "PseudoGradientSolver": "solvers_adapter.solvers.pseudo_gradient.solver",
    "diagnose_table": "simconvex.workflows.diagnose_table",
    "load": "simconvex.storage.saved_results",
    "solve": "simconvex.workflows.solve",
    "compare_solvers": "simconvex.comparison.running",
    "as_problem": "problems.simopt.function_problem",
    "SurrogateSolver": "solvers_adapter.solvers.trust_region.solver",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simconvex' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
