"""Whether one solver ends as well as the best of its rivals, on one problem.

The macroreplications are the harness's own. Only their final solutions are scored.
"""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.execution.workers import Workers
from problems.simopt.macroreplication import run_macroreplication
from simconvex.comparison.journal import Journal
from simconvex.comparison.stages import identity_of
from simconvex.storage.files import digest
from simconvex.storage.identity import code_of
from solvers_adapter.scoring import Judge, mean_and_margin

FEWEST_ROUNDS = 3
"""With fewer macroreplications, almost any difference would pass for noise."""
TIE = 1e-9
"""Of the starting gap."""
Rises = dict[str, list[float | None]]
"""By solver and macroreplication: the final loss less the start's, or None if it is infeasible."""


class OutOfTime(BaseException):
    """Not an `Exception`, which the harness would take for the solver's own failure."""


@dataclass(frozen=True)
class Standing:
    word: str
    """"best", "within noise", "behind" or "too few runs"."""
    macroreplications: int
    best: str | None = None
    behind_by: float | None = None
    """As a share of the starting gap."""
    margin: float | None = None


def standing_on(
    problem: Any,
    advised: str,
    solvers: dict[str, Any],
    *,
    macroreplications: int,
    postreplications: int,
    folder: Path | None,
    time_limit: float | None = None,
) -> Standing:
    """In each round every solver runs once. A rival that is clearly behind then drops out."""
    deadline = time.perf_counter() + (math.inf if time_limit is None else time_limit)

    def watch(_: int) -> None:
        if time.perf_counter() > deadline:
            raise OutOfTime

    rises: Rises = {name: [] for name in solvers}
    identity = identity_of(problem), postreplications
    with Workers(1) as workers, contextlib.suppress(OutOfTime):
        journal = Journal(folder, workers)
        for number in range(macroreplications):
            keys = {
                name: digest("final", identity, name, code_of(s), s.factors, number)
                for name, s in solvers.items()
                if name in rises
            }
            rise = partial(_rise, problem, number, postreplications, watch)
            tasks = {key: partial(rise, solvers[name]) for name, key in keys.items()}
            done = dict(journal.results(tasks))
            rises = {name: [*rises[name], done[key]] for name, key in keys.items()}
            rises = {
                name: own
                for name, own in rises.items()
                if name == advised or standing(name, rises).word != "behind"
            }
            if len(rises) == 1:
                break
    return standing(advised, rises)


def standing(name: str, rises: Rises) -> Standing:
    """By a paired t interval, at 95%, against the solver with the least mean gap."""
    if (rounds := len(rises[name])) < FEWEST_ROUNDS:
        return Standing("too few runs", rounds)
    gaps = _gaps(rises)
    best = min(gaps, key=lambda solver: gaps[solver].mean())
    behind_by, margin = map(float, mean_and_margin(gaps[name] - gaps[best]))
    if behind_by <= TIE:
        return Standing("best", rounds, name)
    word = "within noise" if behind_by <= margin else "behind"
    return Standing(word, rounds, best, behind_by, margin)


def _gaps(rises: Rises) -> dict[str, Floats]:
    """0 is the best solver's mean. An infeasible answer is no progress, which is 1."""
    feasible = [[rise for rise in own if rise is not None] for own in rises.values()]
    lowest = min((float(np.mean(own)) for own in feasible if own), default=0.0)
    # Where nothing improves on the start, the worst answer sets the scale instead.
    scale = abs(lowest) or max((abs(rise) for own in feasible for rise in own), default=0) or 1
    return {
        name: np.array([1.0 if rise is None else (rise - lowest) / scale for rise in own])
        for name, own in rises.items()
    }


def _rise(
    problem: Any, number: int, count: int, watch: Callable[[int], None], solver: Any
) -> float | None:
    watch(0)
    final = run_macroreplication(problem, solver, number, watch).solutions[-1]
    judge = Judge(problem, 1 + number)
    # With few replications, an answer that breaks a limit would get the benefit of the doubt.
    tests = max(count, problem.factors["budget"]) if problem.n_stochastic_constraints else count
    if not judge.is_feasible(final, tests):
        return None
    return float((judge.losses(final, count) - judge.losses(judge.start, count)).mean())
