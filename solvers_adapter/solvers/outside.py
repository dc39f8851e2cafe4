"""Solvers from outside SimOpt, as SimOpt solvers, so that they can be compared with the rest.

Both work in units of the problem's scatter round its start, and round whole-number variables.
"""

import contextlib
import warnings
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from scipy import optimize

from problems.arrays import Floats
from problems.simopt.api import ConstraintType, ObjectiveType, Problem, SolverConfig, VariableType
from problems.simopt.experiment import ExperimentStudy, StudySolver
from problems.study import Study
from solvers_adapter.models.box import Box
from solvers_adapter.solvers.registry import require_solvable

POINTS_PER_VARIABLE, MOST_REPLICATIONS = 20, 100
RECOMMENDED_EVERY = 1.3
"""Of the runs at the last recommendation. Each one costs an experiment many post-replications."""


class OutsideConfig(SolverConfig):
    sample_size: Annotated[
        int, Field(default=0, ge=0, description="replications at each point; 0 suits the budget")
    ]


class OutsideSolver(StudySolver):
    config_class: ClassVar[type[SolverConfig]] = OutsideConfig
    objective_type: ClassVar[ObjectiveType] = ObjectiveType.SINGLE
    constraint_type: ClassVar[ConstraintType] = ConstraintType.BOX
    variable_type: ClassVar[VariableType] = VariableType.MIXED
    gradient_needed: ClassVar[bool] = False

    def begin(self, study: Study, problem: Problem) -> Box:
        require_solvable(self.class_name_abbr, self, problem)
        study.recommend(study.start)
        return Box.initial(study.share())


class CMAES(OutsideSolver):
    """Hansen's CMA-ES, from the package `cma`. Each generation shares one new replication, or
    `sample_size` of them, and the distribution's mean is recommended."""

    name: str = "CMAES"
    class_name_abbr: ClassVar[str] = "CMAES"
    class_name: ClassVar[str] = "Covariance Matrix Adaptation Evolution Strategy"

    def search(self, experiment: ExperimentStudy, problem: Problem) -> None:
        with warnings.catch_warnings(action="ignore"):
            import cma

        box, count = self.begin(experiment, problem), self.factors["sample_size"] or 1
        study, dim = box.study, len(box.centre)
        padding = max(0, 2 - dim)  # It does not take a single variable.
        bounds = [
            [*box.steps(end), *[side] * padding]
            for end, side in ((study.domain.lower, -9), (study.domain.upper, 9))
        ]
        options = {"bounds": bounds, "seed": np.nan, "verbose": -9}
        options["randn"] = lambda *shape: study.rng.normal(size=shape)
        recommended = 0
        strategy = cma.CMAEvolutionStrategy(np.zeros(dim + padding), 1.0, options)
        while (
            study.remaining >= count * strategy.popsize and "noeffectcoord" not in strategy.stop()
        ):
            steps = strategy.ask()
            losses = study.sample([box.point(step[:dim]) for step in steps], study.fresh(count))
            strategy.tell(steps, losses.mean(axis=0).tolist())
            if study.spent >= RECOMMENDED_EVERY * recommended:
                recommended = study.spent
                study.recommend(box.point(strategy.result.xfavorite[:dim]))
        if recommended:
            study.recommend(box.point(strategy.result.xfavorite[:dim]))


class COBYQA(OutsideSolver):
    """SciPy's COBYQA (Ragonneau and Zhang) on a fixed sample of replications. By default the sample
    is as large as leaves 20 points for each variable, up to 100."""

    name: str = "COBYQA"
    class_name_abbr: ClassVar[str] = "COBYQA"
    class_name: ClassVar[str] = "Constrained Optimisation by Quadratic Approximations"

    def search(self, experiment: ExperimentStudy, problem: Problem) -> None:
        box = self.begin(experiment, problem)
        study, dim, lowest = box.study, len(box.centre), np.inf
        suited = study.remaining // (POINTS_PER_VARIABLE * (dim + 1))
        count = self.factors["sample_size"] or int(np.clip(suited, 1, MOST_REPLICATIONS))
        replications = study.fresh(count)

        def mean_loss(step: Floats) -> float:
            nonlocal lowest
            loss = float(study.sample(z := box.point(step), replications).mean())
            if loss < lowest:
                lowest = loss
                study.recommend(z)
            return loss

        bounds = optimize.Bounds(box.steps(study.domain.lower), box.steps(study.domain.upper))
        options = {"maxfev": max(1, study.remaining // count)}
        with contextlib.suppress(np.linalg.LinAlgError):
            optimize.minimize(
                mean_loss, np.zeros(dim), method="COBYQA", bounds=bounds, options=options
            )
