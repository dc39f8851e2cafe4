"""Is a stochastic simulation's objective convex? A verdict, its evidence, and a surrogate.

    workflows/    the public functions. Start at `diagnose`.
    results/      what they return
    tables/       from a table's cells to a finding
    readers/      users' tables and Python files
    report/       text, pictures and pages
    storage/      the folder of a check
    comparison/   the harness for solvers
    benchmarks/   measurements of simconvex itself
    cli/          the command line

Names are imported when first used, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from simconvex.shadowing import require_own_problems_package
from simconvex.version import __version__ as __version__

require_own_problems_package()
importlib.import_module("problems")  # It lets old pickles find the classes that have moved.

if TYPE_CHECKING:
    from convexity_detector.bayes.posteriors import Prior
    from convexity_detector.bayes.probability import probability_convex
    from problems.errors import ConvergenceError, InputError, ModelError
    from problems.functions.command import Command
    from problems.regions.choice import Choice
    from problems.simopt.function_problem import as_problem
    from simconvex.comparison.running import compare_solvers
    from simconvex.readers.named_problems import get_problem
    from simconvex.results.diagnosis import Diagnosis
    from simconvex.storage.saved_results import load
    from simconvex.workflows.diagnose import diagnose
    from simconvex.workflows.diagnose_table import diagnose_table
    from simconvex.workflows.register import register_with_simopt
    from simconvex.workflows.regressor import ConvexRegressor
    from simconvex.workflows.sequential import sequential_test
    from simconvex.workflows.solve import solve
    from simconvex.workflows.trade_off import trade_off
    from solvers_adapter.solvers.pseudo_gradient.solver import PseudoGradientSolver
    from solvers_adapter.solvers.trust_region.solver import SurrogateSolver

__all__ = [
    "Choice",
    "Command",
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
    "register_with_simopt",
    "sequential_test",
    "solve",
    "trade_off",
]

_HOMES = {
    "Choice": "problems.regions.choice",
    "Command": "problems.functions.command",
    "ConvergenceError": "problems.errors",
    "ConvexRegressor": "simconvex.workflows.regressor",
    "Diagnosis": "simconvex.results.diagnosis",
    "InputError": "problems.errors",
    "ModelError": "problems.errors",
    "Prior": "convexity_detector.bayes.posteriors",
    "diagnose": "simconvex.workflows.diagnose",
    "get_problem": "simconvex.readers.named_problems",
    "probability_convex": "convexity_detector.bayes.probability",
    "register_with_simopt": "simconvex.workflows.register",
    "sequential_test": "simconvex.workflows.sequential",
    "PseudoGradientSolver": "solvers_adapter.solvers.pseudo_gradient.solver",
    "diagnose_table": "simconvex.workflows.diagnose_table",
    "load": "simconvex.storage.saved_results",
    "solve": "simconvex.workflows.solve",
    "trade_off": "simconvex.workflows.trade_off",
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
