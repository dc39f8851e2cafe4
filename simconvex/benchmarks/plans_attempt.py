"""One entrant's attempt at a study of plans, with the model's own runs and seconds counted."""

import time
from dataclasses import dataclass

from numpy.random import Generator

from problems.arrays import Floats
from problems.shapes.plans.study import PlanStudy


@dataclass(frozen=True)
class Attempt:
    point: Floats
    called_feasible: bool
    runs: int
    own_seconds: float
    """Processor time outside the model."""
    gap_bound: float | None = None


class Metered:
    """The study's model. Its clock starts when it is made."""

    def __init__(self, study: PlanStudy) -> None:
        self.study, self.runs = study, 0
        self._started, self._in_model = time.process_time(), 0.0

    def run(self, plan: dict, rng: Generator) -> dict[str, float]:
        started = time.process_time()
        outputs = self.study.run(plan, rng)
        self.runs += 1
        self._in_model += time.process_time() - started
        return outputs

    @property
    def own_seconds(self) -> float:
        return time.process_time() - self._started - self._in_model
