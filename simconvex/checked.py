"""What a diagnosis was about, kept so that it can be solved."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.execution.shipping import Shipped
from problems.regions.region import Region
from problems.subject import Subject, is_simopt_problem
from solvers_adapter.solvers.registry import Kind, safe_start
from solvers_adapter.surrogate.surface import Origin


class _IfPossible(Shipped):
    """A diagnosis can be pickled even if the function that it is about cannot."""

    def __reduce__(self) -> tuple:
        try:
            return super().__reduce__()
        except Exception:
            return Shipped, (None,)


@dataclass(frozen=True, eq=False)
class Checked:
    _model: Shipped
    region: Region
    maximize: bool
    response: str | None = None

    @classmethod
    def of(cls, model: Any, region: Region, maximize: bool, response: str | None) -> "Checked":
        return cls(_IfPossible(model), region, maximize, response)

    @classmethod
    def from_subject(cls, subject: Subject, given: Any, response: str | None) -> "Checked":
        model = given if subject.problem is None else subject.problem
        return cls.of(model, subject.region, bool(subject.oracle.maximize), response)

    @property
    def model(self) -> Any:
        """The SimOpt problem or the function; None for a table, or where it was not stored."""
        return self._model.content

    @property
    def kind(self) -> Kind:
        if is_simopt_problem(self.model):
            kind = Kind.of(self.model)
            if self.response is not None:
                return Kind(kind.variables, kind.constraints.replace("stochastic", "deterministic"))
            return replace(
                kind,
                traces=kind.traces and not any(v is not None for v in self.settings().values()),
            )
        whole = self.region.integer
        return Kind("discrete" if whole.all() else "mixed" if whole.any() else "continuous", "box")

    def origin(self, name: str) -> Origin:
        if not is_simopt_problem(self.model):
            return Origin(name)
        start = np.array(self.model.factors.get("initial_solution", ()), dtype=float)
        fits = start.shape == self.region.lower.shape
        return Origin(name, start if fits else None, self.model.factors.get("budget", 1000))

    @property
    def own_start(self) -> Floats:
        start, confined = self.origin("").start, self.region.is_chosen
        if start is None:
            return self.region.centre
        return self.region.nearest(start) if confined else start

    def settings(self) -> dict[str, Any]:
        """The keywords of `solve` that ask for the same region, sense and response again."""
        region, is_function = self.region, not is_simopt_problem(self.model)
        own_sense = not is_function and self.response is None and self.model.minmax[0] > 0
        return {
            "bounds": region.bounds if region.is_chosen else None,
            "integer": region.integer if is_function and region.integer.any() else None,
            "maximize": None if self.maximize == own_sense else self.maximize,
            "response": self.response,
        }

    def warm_problem(self, start: Floats | None, solver: Any, budget: int | None) -> Any:
        problem = self.as_problem(start, budget)
        return problem if start is None else self.as_problem(safe_start(solver, problem), budget)

    def as_problem(self, start: Floats | None, budget: int | None = None) -> Any:
        from problems.simopt.variant import solvable

        if self.model is None:
            raise InputError(
                "this diagnosis holds no model to run, since it comes from a table or from stored "
                "runs of your own code; give its optimum or best point to as_problem or solve, "
                "as initial"
            )
        return solvable(
            self.model,
            self.region,
            maximize=self.maximize,
            response=self.response,
            start=start,
            budget=budget,
        )
