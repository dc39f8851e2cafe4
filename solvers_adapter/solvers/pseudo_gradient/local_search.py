"""Algorithm 8: try the move that the pseudo-gradient suggests, and keep it if it is better."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.errors import ModelError
from problems.simopt.experiment import ExperimentStudy
from problems.statistics import Estimate


@dataclass(eq=False)
class Visit:
    """A point's means on the search's replications."""

    x: Floats
    loss: float
    constraint: float
    """At most 0 where the stochastic constraint is met; 0 if there is none."""
    constraint_error: float
    traces: list[Any] | None
    gradient: Any = None

    def lagrangian(self, price: float) -> float:
        return self.loss + price * self.constraint


class LocalSearch:
    """All points share their replications, so none is ever simulated twice."""

    def __init__(
        self,
        study: ExperimentStudy,
        problem: Any,
        replications: int,
        first_size: int,
        most_fails: int,
    ) -> None:
        self.study, self.problem, self.replications = study, problem, replications
        self.first_size, self.most_fails = first_size, most_fails
        self.visits: dict[bytes, Visit] = {}
        self._numbers = range(0)

    def restart(self) -> None:
        """On new replications: a search on the old ones would go on fitting their noise."""
        self._numbers = self.study.fresh(self.replications)
        self.visits.clear()

    def visit(self, x: Floats) -> Visit:
        if (key := x.tobytes()) not in self.visits:
            outputs, traces = self.study.traced(x, self._numbers)
            side = Estimate(outputs[:, 1] if self.study.limits else np.zeros(1))
            self.visits[key] = Visit(x, float(outputs[:, 0].mean()), side.mean, side.error, traces)
        return self.visits[key]

    def descend(
        self, start: Floats, price: float, until: int, on_move: Callable[[Visit], None]
    ) -> Visit:
        """Until moves of size one fail, or the runs used would pass `until`. The size is halved
        after `most_fails` trials in a row, or when the pseudo-gradient shows no room."""
        here, size, fails = self.visit(start), self.first_size, 0
        while self.study.spent + self.replications <= until:
            if (x := self._trial(here, size, price)) is not None:
                there = self.visit(x)
                if there.lagrangian(price) < here.lagrangian(price):
                    self._release(here)
                    on_move(here := there)
                    fails = 0
                    continue
                if there is not here:
                    self._release(there)
            fails += 1
            if x is None or fails >= self.most_fails:
                if size == 1:
                    break
                size, fails = (size + 1) // 2, 0
        return here

    def _trial(self, here: Visit, size: int, price: float) -> Floats | None:
        self._read(here)
        trial = self.problem.trial(here.x.copy(), here.gradient, size, price, self.study.rng)
        if trial is None:
            return None
        total = here.x.sum() if self.problem.n_stochastic_constraints else None
        return self.checked("trial", trial, total)

    def checked(self, method: str, proposed: Any, total: float | None) -> Floats:
        """What a problem's method has proposed, if it keeps to the protocol."""
        x, study = np.array(proposed, dtype=float) + 0.0, self.study
        if x.shape != study.start.shape or not study.region.contains(x[None])[0]:
            raise ModelError(f"{method}() proposed {x.tolist()}, which is infeasible; fix it")
        if total is not None and not np.isclose(x.sum(), total):
            raise ModelError(f"{method}() gave a sum of {x.sum():g}, not {total:g}; fix it")
        return x

    def _read(self, visit: Visit) -> None:
        if visit.traces is not None:
            visit.gradient, visit.traces = self.problem.pseudo_gradient(visit.x, visit.traces), None

    def _release(self, visit: Visit) -> None:
        """Traces can be large. At one price a beaten point is never returned to; at another it
        may be, and then needs its pseudo-gradient."""
        if self.problem.n_stochastic_constraints:
            self._read(visit)
        else:
            visit.traces = visit.gradient = None
