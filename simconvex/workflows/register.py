"""Our problems and solvers by name, in SimOpt's own experiments."""

from problems.catalog import problem_classes
from problems.simopt.directory import register
from solvers_adapter.solvers.outside import CMAES, COBYQA
from solvers_adapter.solvers.pseudo_gradient.solver import PseudoGradientSolver
from solvers_adapter.solvers.trust_region.solver import SurrogateSolver


def register_with_simopt() -> None:
    """Add simconvex's problems, models and solvers to SimOpt's directory, for this process.

    `ProblemSolver("SURROGATE", "GG1-1")` then works like SimOpt's own names.
    """
    register(problem_classes().values(), [SurrogateSolver, PseudoGradientSolver, CMAES, COBYQA])
