"""A SimOpt solver for many integer variables, which reads its moves from the simulation's trace."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from problems.arrays import Floats
from problems.simopt.api import (
    ConstraintType,
    ObjectiveType,
    Problem,
    SolverConfig,
    VariableType,
)
from problems.simopt.experiment import ExperimentStudy, StudySolver
from problems.statistics import Estimate
from solvers_adapter.solvers.pseudo_gradient.lagrangian import LagrangianSearch
from solvers_adapter.solvers.pseudo_gradient.local_search import LocalSearch
from solvers_adapter.solvers.pseudo_gradient.verification import verified
from solvers_adapter.solvers.registry import require_solvable

FEWEST_TRIALS = 200
VERIFICATION_SHARE = 0.4


class PseudoGradientConfig(SolverConfig):
    replications: Annotated[
        int, Field(default=30, gt=0, description="of each trial; fewer if the budget is small")
    ]
    final_replications: Annotated[int, Field(default=50, ge=2, description="of the estimate")]
    first_size: Annotated[
        int, Field(default=32, gt=0, description="unit moves in the first trials")
    ]
    most_fails: Annotated[
        int, Field(default=30, gt=0, description="in a row, before the size halves")
    ]
    restarts: Annotated[int, Field(default=3, ge=0, description="from the first size again")]
    highest_price: Annotated[
        float, Field(default=1000.0, gt=0, description="of a unit of the stochastic constraint")
    ]


@dataclass(frozen=True)
class FinalEstimate:
    """With 95% intervals, from replications that had no part in the search."""

    x: tuple
    value: float
    interval: tuple[float, float]
    constraint_intervals: list[tuple[float, float]]
    replications: int


class PseudoGradientSolver(StudySolver):
    """Jian's pseudo-gradient search, for problems with `trace`, `pseudo_gradient` and `trial`.

    It tries moves under common random numbers, halves their size when they keep failing, and then
    restarts. One stochastic constraint is priced into the objective, and the answer is checked
    against it on fresh replications. docs/large-problems.md shows how to add a problem.
    """

    name: str = "PSEUDOGRADIENT"
    class_name_abbr: ClassVar[str] = "PSEUDOGRADIENT"
    class_name: ClassVar[str] = "Pseudo-gradient Search"
    config_class: ClassVar[type[SolverConfig]] = PseudoGradientConfig
    objective_type: ClassVar[ObjectiveType] = ObjectiveType.SINGLE
    constraint_type: ClassVar[ConstraintType] = ConstraintType.STOCHASTIC
    variable_type: ClassVar[VariableType] = VariableType.MIXED
    gradient_needed: ClassVar[bool] = False
    trace_needed: ClassVar[bool] = True

    estimate: FinalEstimate | None = None
    """Of the last answer of this very object; SimOpt's `run_solver` and `solve` run copies."""

    def search(self, study: ExperimentStudy, problem: Problem) -> None:
        require_solvable("PseudoGradientSolver", self, problem)
        factors = self.factors
        study.recommend(study.start)
        final = min(factors["final_replications"], study.remaining // 10)
        until = study.remaining - final
        replications = min(factors["replications"], max(1, study.remaining // FEWEST_TRIALS))
        local = LocalSearch(
            study, problem, replications, factors["first_size"], factors["most_fails"]
        )
        search = self._constrained if problem.n_stochastic_constraints else self._unconstrained
        study.recommend(x := search(local, until))
        self.estimate = None
        if final >= 2:
            outputs = study.outputs(x, study.fresh(final))
            value, sides = Estimate(study.sign * outputs[:, 0]), map(Estimate, outputs.T[1:])
            point, intervals = self.recommended_solns[-1].x, [side.interval() for side in sides]
            self.estimate = FinalEstimate(point, value.mean, value.interval(), intervals, final)

    def _unconstrained(self, local: LocalSearch, until: int) -> Floats:
        study, x = local.study, local.study.start
        for _ in range(1 + self.factors["restarts"]):
            if study.spent + 2 * local.replications > until:
                break
            local.restart()
            x = local.descend(x, 0.0, until, lambda visit: study.recommend(visit.x)).x
        return x

    def _constrained(self, local: LocalSearch, until: int) -> Floats:
        """If no point surely meets the constraint, the one that met it best."""
        study = local.study
        local.restart()
        local.visit(study.start)
        searching = int((1 - VERIFICATION_SHARE) * until)
        LagrangianSearch(local, self.factors["highest_price"], searching).run()
        visits = list(local.visits.values())
        sure = verified(study, visits, until)
        return min(visits, key=lambda visit: visit.constraint).x if sure is None else sure
