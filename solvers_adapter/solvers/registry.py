"""Solvers by name, and which problems each can take. Naming one imports only that one."""

import copy
import importlib.util
from dataclasses import dataclass, replace
from typing import Any

from problems.errors import InputError, summarise
from problems.models.pseudo_gradient import HasPseudoGradient, HasTotals
from problems.subject import Subject
from problems.validation import unknown

CONSTRAINTS = ("unconstrained", "box", "deterministic", "stochastic")


@dataclass(frozen=True)
class Kind:
    """Of a problem, in SimOpt's terms; or of the most that a solver takes."""

    variables: str
    """"continuous", "discrete" or "mixed"."""
    constraints: str
    gradients: bool = False
    """Whether the problem gives them, or the solver needs them."""
    traces: bool = False
    """The same for pseudo-gradients."""

    @classmethod
    def of(cls, owner: Any) -> "Kind":
        if hasattr(owner, "gradient_needed"):
            gradients, traces = owner.gradient_needed, getattr(owner, "trace_needed", False)
        else:
            protocol = {0: HasPseudoGradient, 1: HasTotals}.get(owner.n_stochastic_constraints)
            gradients = owner.gradient_available
            # A variant's bounds, sense or response are not those that the moves were made for.
            traces = (
                protocol and isinstance(owner, protocol) and not getattr(owner, "is_variant", False)
            )
        kinds = owner.variable_type.name.lower(), owner.constraint_type.name.lower()
        return cls(*kinds, bool(gradients), bool(traces))

    @classmethod
    def of_subject(cls, subject: Subject) -> "Kind":
        """Of the problem that `subject.as_problem` makes."""
        if not subject.is_simopt:
            whole = subject.region.whole
            variables = "discrete" if whole.all() else "mixed" if whole.any() else "continuous"
            if subject.usage.limits:
                return cls(variables, "stochastic")
            is_box = subject.region.feasible is None and not subject.region.coordinates
            return cls(variables, "box" if is_box else "deterministic")
        kind = cls.of(subject.model)
        if subject.response is not None:  # A response has no stochastic constraints or gradients.
            return cls(
                kind.variables, min(kind.constraints, "deterministic", key=CONSTRAINTS.index)
            )
        is_unchanged = all(value is None for value in subject.settings().values())
        return replace(kind, traces=kind.traces and is_unchanged)


@dataclass(frozen=True)
class Entry:
    module: str
    name: str
    """Of a SimOpt solver's class, or of a function that searches a `Study`."""
    takes: Kind = Kind("continuous", "box")
    needs: str | None = None
    """A package of the `peers` extra."""

    @property
    def is_installed(self) -> bool:
        return self.needs is None or importlib.util.find_spec(self.needs) is not None


SOLVERS = {
    "PSEUDOGRADIENT": Entry(
        "solvers_adapter.solvers.pseudo_gradient.solver",
        "PseudoGradientSolver",
        Kind("mixed", "stochastic", traces=True),
    ),
    "SURROGATE": Entry(
        "solvers_adapter.solvers.trust_region.solver",
        "SurrogateSolver",
        Kind("mixed", "stochastic"),
    ),
    "CMAES": Entry("solvers_adapter.solvers.outside", "CMAES", Kind("mixed", "box"), "cma"),
    "COBYQA": Entry("solvers_adapter.solvers.outside", "COBYQA", Kind("mixed", "box")),
    "ASTRODF": Entry("simopt.solvers.astrodf", "ASTRODF"),
    "NELDMD": Entry("simopt.solvers.neldmd", "NelderMead"),
    "STRONG": Entry("simopt.solvers.strong", "STRONG"),
    "ADAM": Entry("simopt.solvers.adam", "ADAM"),
    "ALOE": Entry("simopt.solvers.aloe", "ALOE"),
    "SPSA": Entry("simopt.solvers.spsa", "SPSA"),
    "RNDSRCH": Entry("simopt.solvers.randomsearch", "RandomSearch", Kind("mixed", "stochastic")),
    "FCSA": Entry("simopt.solvers.fcsa", "FCSA", Kind("continuous", "stochastic")),
    "DASSO": Entry("simopt.solvers.dasso", "DASSO", Kind("discrete", "box")),
}


def get_solver(solver: Any) -> Any:
    """A fresh SimOpt `Solver` from another, its class or its name."""
    from problems.simopt.api import Solver

    if isinstance(solver, str):
        name = solver.upper().replace("-", "").removesuffix("SOLVER")
        if name not in SOLVERS:
            raise unknown("solver", solver, SOLVERS)
        if not SOLVERS[name].is_installed:
            raise InputError(f"{name} is not installed; run pip install {SOLVERS[name].needs}")
        entry = SOLVERS[name]
        solver = getattr(importlib.import_module(entry.module), entry.name)
        if not isinstance(solver, type):
            from solvers_adapter.solvers.method import MethodSolver

            return MethodSolver(name, solver, entry.takes.variables, entry.takes.constraints)
    if isinstance(solver, Solver):
        return copy.deepcopy(solver)
    if not (isinstance(solver, type) and issubclass(solver, Solver)):
        raise InputError(f"a solver must be a name or a SimOpt Solver, not {solver!r}")
    try:
        return solver(name=solver.__name__) if "name" not in vars(solver) else solver()
    except Exception as error:
        raise InputError(
            f"{solver.__name__} cannot be built without arguments: {summarise(error)}; "
            "give an instance of it"
        ) from error


def mismatch(name: str, takes: Kind, problem: Kind) -> str | None:
    """Why a solver cannot take a problem, by the rules of SimOpt's `check_compatibility`."""
    if takes.variables not in ("mixed", problem.variables):
        return f"takes only {takes.variables} variables"
    if CONSTRAINTS.index(takes.constraints) < CONSTRAINTS.index(problem.constraints):
        return f"does not take {problem.constraints} constraints"
    if name == "FCSA" and problem.constraints != "stochastic":
        return "is only for stochastic constraints"
    if takes.gradients and not problem.gradients:
        return "needs gradients"
    if takes.traces and not problem.traces:
        return (
            "needs the methods trace, pseudo_gradient and trial (and totals and with_total, for "
            "one stochastic constraint), on the problem's own bounds and objective"
        )
    return None


def refusal(solver: Any, problem: Any) -> str | None:
    """The same for a `Solver` and a `Problem`."""
    return mismatch(getattr(solver, "class_name_abbr", ""), Kind.of(solver), Kind.of(problem))


def require_solvable(title: str, solver: Any, problem: Any) -> None:
    """How our own solvers refuse a problem."""
    if reason := "takes one objective" if problem.n_objectives != 1 else refusal(solver, problem):
        raise InputError(
            f"{title} cannot solve {problem.name}: it {reason}; "
            "`simconvex check` lists the solvers that can"
        )
