"""Is a stochastic simulation's objective convex? A verdict, its evidence, and a surrogate.

Names are imported when first used, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from simconvex.shadowing import require_own_problems_package

require_own_problems_package()

if TYPE_CHECKING:
    from convexity_detector.posteriors import Prior
    from convexity_detector.probability import probability_convex
    from problems.catalog import get_problem
    from problems.errors import ConvergenceError, InputError, ModelError
    from simconvex.diagnosis import Diagnosis
    from simconvex.regressor import ConvexRegressor
    from simconvex.workflow import diagnose, sequential_test

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "ConvexRegressor",
    "Diagnosis",
    "InputError",
    "ModelError",
    "Prior",
    "diagnose",
    "get_problem",
    "probability_convex",
    "sequential_test",
]

_HOMES = {
    "ConvergenceError": "problems.errors",
    "ConvexRegressor": "simconvex.regressor",
    "Diagnosis": "simconvex.diagnosis",
    "InputError": "problems.errors",
    "ModelError": "problems.errors",
    "Prior": "convexity_detector.posteriors",
    "diagnose": "simconvex.workflow",
    "get_problem": "problems.catalog",
    "probability_convex": "convexity_detector.probability",
    "sequential_test": "simconvex.workflow",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simconvex' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
