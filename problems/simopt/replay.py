"""Lets a search on a problem's traces resume, though a trace is any object and cannot be stored.

The search sees only the outputs of runs and the points that `trial` proposes, so those are noted.
On resuming it gets them back, with placeholders for the traces. Only where the notes end is a point
simulated again, to go on from its traces.
"""

import copy
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.simopt.api import Objective, Problem, RepResult, Solution, StochasticConstraint
from problems.simopt.replication import rows_of
from problems.study.notes import Notes


class _Trace(NamedTuple):
    key: str
    content: Any
    unmade: tuple[tuple, list[Any]] | None
    """In place of the content: the point and the generators that would make it."""


@dataclass
class _Gradient:
    key: str
    """It changes with each trial, since a pseudo-gradient may remember what it has proposed."""
    x: Floats
    traces: Sequence[_Trace] | None
    """None once `content` has been made from them."""
    content: Any = None
    skipped: list[tuple[Floats, int, float, np.random.Generator]] = field(default_factory=list)


class Replay:
    def __init__(self, notes: Notes) -> None:
        self._notes, self._is_checked, self._last = notes, False, _Trace("", None, None)

    @property
    def has_simulated(self) -> bool:
        """In the latest call of `simulate`."""
        return self._last.unmade is None

    def attach(self, problem: Problem) -> None:
        """It takes the place of four methods of this copy of the problem."""
        self._problem, self._simulate, self._trace = problem, problem.simulate, problem.trace
        self._pseudo_gradient, self._trial = problem.pseudo_gradient, problem.trial
        problem.simulate, problem.trace = self.simulate, self.trace
        problem.pseudo_gradient, problem.trial = self.pseudo_gradient, self.trial

    def simulate(self, solution: Solution, count: int = 1) -> None:
        rngs = solution.rng_list
        key = _digest(solution.x, count, [rng.s_ss_sss_index for rng in rngs])
        if (rows := self._notes.get(key)) is None or not self._holds(solution, rows[0]):
            self._simulate(solution, count)
            if np.isfinite(rows := rows_of(solution, with_gradients=False)[-count:]).all():
                self._notes.put(key, rows.tolist())
            self._last = _Trace(key, None, None)
            return
        self._last = _Trace(key, None, (solution.x, copy.deepcopy(rngs)))
        for value, *sides in rows:
            constraints = [StochasticConstraint(side) for side in sides]
            solution.add_replicate_result(RepResult([Objective(value)], constraints or None))
            for rng in rngs:
                rng.advance_subsubstream()

    def trace(self) -> _Trace:
        return self._last._replace(content=self._trace()) if self.has_simulated else self._last

    def pseudo_gradient(self, x: Floats, traces: Sequence[_Trace]) -> _Gradient:
        gradient = _Gradient(_digest(x, [trace.key for trace in traces]), x, traces)
        if not any(trace.unmade for trace in traces):
            self._catch_up(gradient)  # Traces can be large.
        return gradient

    def trial(
        self, x: Floats, gradient: _Gradient, size: int, price: float, rng: np.random.Generator
    ) -> Floats | None:
        gradient.key = _digest(x, gradient.key, size, float(price), rng.bit_generator.state)
        if (noted := self._notes.get(gradient.key)) is not None:
            gradient.skipped.append((x, size, price, copy.deepcopy(rng)))
            point, rng.bit_generator.state = noted
            return None if point is None else np.array(point, dtype=float)
        self._catch_up(gradient)
        found = self._trial(x, gradient.content, size, price, rng)
        point = None if found is None else np.array(found, dtype=float).tolist()
        self._notes.put(gradient.key, [point, rng.bit_generator.state])
        return found

    def _catch_up(self, gradient: _Gradient) -> None:
        if gradient.traces is not None:
            traces = list(map(self._content, gradient.traces))
            gradient.content, gradient.traces = self._pseudo_gradient(gradient.x, traces), None
        for x, size, price, rng in gradient.skipped:
            self._trial(x, gradient.content, size, price, rng)
        gradient.skipped.clear()

    def _content(self, trace: _Trace) -> Any:
        if trace.unmade is None:
            return trace.content
        self._again(*trace.unmade)
        return self._trace()

    def _holds(self, solution: Solution, row: list[float]) -> bool:
        """The first noted run is repeated, since the model's data may have changed."""
        if self._is_checked:
            return True
        self._is_checked = True
        if not (holds := np.allclose(self._again(solution.x, solution.rng_list), row, 1e-9, 0)):
            self._notes.clear()
        return bool(holds)

    def _again(self, x: tuple, rngs: list[Any]) -> Floats:
        solution = Solution(x, self._problem)
        solution.attach_rngs(rngs, copy=True)
        self._simulate(solution, 1)
        return rows_of(solution, with_gradients=False)[0]


def _digest(x: Any, *others: Any) -> str:
    content = np.array(x, dtype=float).tobytes() + repr(others).encode()
    return hashlib.blake2b(content, digest_size=12).hexdigest()
