"""A search that is one function of a `Study`, as a SimOpt solver."""

from collections.abc import Callable
from typing import ClassVar

from problems.simopt.api import ConstraintType, ObjectiveType, Problem, SolverConfig, VariableType
from problems.simopt.experiment import ExperimentStudy, StudySolver
from problems.study import Study


class MethodSolver(StudySolver):
    class_name_abbr: ClassVar[str] = "METHOD"
    class_name: ClassVar[str] = "A Search of a Study"
    config_class: ClassVar[type[SolverConfig]] = SolverConfig
    objective_type: ClassVar[ObjectiveType] = ObjectiveType.SINGLE
    constraint_type: ClassVar[ConstraintType] = ConstraintType.BOX
    variable_type: ClassVar[VariableType] = VariableType.MIXED
    gradient_needed: ClassVar[bool] = False

    def __init__(
        self, name: str, method: Callable[[Study], None], variables: str, constraints: str
    ) -> None:
        super().__init__(name=name)
        self.method = method
        # SimOpt declares these on the class; here they belong to the instance.
        self.__dict__.update(
            variable_type=VariableType[variables.upper()],
            constraint_type=ConstraintType[constraints.upper()],
        )

    def search(self, study: ExperimentStudy, problem: Problem) -> None:
        study.recommend(study.start)
        self.method(study.share())
