"""SimOpt's own lists of models, problems and solvers, in which its experiments look up names."""

import pkgutil
from collections.abc import Iterable

from problems.simopt.api import Problem, Solver


def model_modules() -> list[str]:
    # Not from simopt.directory: it also imports every solver, and CVXPY with them.
    import simopt.models

    return [
        module.name for module in pkgutil.iter_modules(simopt.models.__path__, "simopt.models.")
    ]


def register(problems: Iterable[type[Problem]], solvers: Iterable[type[Solver]]) -> None:
    """Names that are taken already keep their meaning."""
    from simopt import directory

    for problem in problems:
        directory.problem_directory.setdefault(problem.class_name_abbr, problem)
        directory.model_directory.setdefault(
            problem.model_class.class_name_abbr, problem.model_class
        )
    for solver in solvers:
        directory.solver_directory.setdefault(solver.class_name_abbr, solver)
