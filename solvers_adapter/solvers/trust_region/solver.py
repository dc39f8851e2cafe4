"""A SimOpt solver for problems that are convex, at least near their optimum."""

import contextlib
from typing import Annotated, ClassVar

from pydantic import Field

from problems.simopt.api import (
    ConstraintType,
    ObjectiveType,
    Problem,
    SolverConfig,
    VariableType,
)
from problems.simopt.experiment import ExperimentStudy, StudySolver
from problems.study import OutOfRuns, Study
from solvers_adapter.feasibility import certify
from solvers_adapter.models.box import Box
from solvers_adapter.plans.offers import offers
from solvers_adapter.plans.search import PlanSearch, suits_plans
from solvers_adapter.solvers.registry import require_solvable
from solvers_adapter.solvers.trust_region.limits.search import LimitedSearch
from solvers_adapter.solvers.trust_region.stages import Descent, Search

PLANS_SHARE = 0.75
"""Of the runs, under limits. The rest are for the test."""


class SurrogateConfig(SolverConfig):
    use_gradients: Annotated[
        bool, Field(default=True, description="use the problem's gradients, if it has any?")
    ]


class SurrogateSolver(StudySolver):
    """Minimises a convex surrogate on a moving trust region, under common random numbers.

    The surrogate is a convex quadratic fitted to the recent runs or, where the problem gives
    gradients, their cuts plus a quadratic. Each minimum is checked by simulation, and the
    replications rise as the gains sink into the noise. It takes continuous, integer and mixed
    variables, and any constraints. It simulates only points that meet the deterministic ones, and
    ends with a test of the stochastic ones on fresh replications. Where a few whole variables have
    few levels or face stochastic constraints, its surrogate is a Gaussian process over the plans.
    """

    name: str = "SURROGATE"
    class_name_abbr: ClassVar[str] = "SURROGATE"
    class_name: ClassVar[str] = "Convex Surrogate on a Trust Region"
    config_class: ClassVar[type[SolverConfig]] = SurrogateConfig
    objective_type: ClassVar[ObjectiveType] = ObjectiveType.SINGLE
    constraint_type: ClassVar[ConstraintType] = ConstraintType.STOCHASTIC
    variable_type: ClassVar[VariableType] = VariableType.MIXED
    gradient_needed: ClassVar[bool] = False

    def search(self, study: ExperimentStudy, problem: Problem) -> None:
        require_solvable("SurrogateSolver", self, problem)
        study.recommend(study.start)
        if suits_plans(study) and study.domain.integer.all() and len(study.domain.free):
            _search_plans(study.share())
            return
        box = Box.initial(study.share())
        if not study.limits or not len(box.centre):
            Search(Descent(box)).run()
            return
        (search := LimitedSearch(box)).run()
        found = certify(box.study, search.offers())
        # Unless something better is known, the nearest miss says more than the start.
        if found is not None and (found.verdict or len(study.path) == 1):
            study.recommend(found.point)


def _search_plans(study: Study) -> None:
    search = PlanSearch(study)
    with (
        contextlib.suppress(OutOfRuns),
        study.capped(study.remaining * PLANS_SHARE ** bool(study.limits)),
    ):
        search.run()
    if study.limits and search.has_begun and (found := certify(study, offers(search, 0))):
        study.recommend(found.point)
