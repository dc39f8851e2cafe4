"""The least that a SimOpt model can do around a function, as a yardstick for our own wrapper."""

from collections.abc import Callable

import numpy as np
from simopt.base import Problem

from problems.arrays import Floats
from problems.simopt.streams import numpy_generator


def strip_model(problem: Problem, function: Callable[[Floats, np.random.Generator], float]) -> None:
    """Gives a problem from `as_problem` a model that only makes a generator and calls this."""

    class BareModel(type(problem.model)):  # type: ignore[misc]
        def before_replicate(self, rng_list: list) -> None:
            self.rng = numpy_generator(rng_list[0])

        def replicate(self) -> tuple[dict, dict]:
            return {"value": function(np.array(self.factors["x"]), self.rng)}, {}

    problem.model = BareModel()
