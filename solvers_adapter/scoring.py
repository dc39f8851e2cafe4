"""Post-replications: what recommended solutions are really worth, on SimOpt's stream 0.

Each macroreplication has its own substreams, shared by all solvers and by the best known
solution. So comparisons are paired, and their errors average out over macroreplications.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from problems.arrays import Floats
from problems.errors import ModelError
from problems.simopt.api import Problem, VariableType
from problems.simopt.experiment import postreplication_study
from problems.simopt.inferred_region import DeterministicConstraints, own_bounds
from problems.statistics import standard_error
from problems.study import Request

MOST_DOUBLINGS = 6
GAP_PRECISION = 0.005
"""The standard error aimed at for one final solution, as a share of the starting gap."""
RELATIVE_PRECISION = 0.1
"""Or as a share of that solution's own gap, if this is larger."""
RACE_PRECISION = 0.001


@dataclass(frozen=True)
class Reference:
    """The two ends of the scale: the initial solution is 1, and the best known one is 0."""

    best: list[float]
    best_value: float
    start_value: float
    replications: int

    @property
    def gap(self) -> float:
        # A start that breaks a stochastic constraint may be better than the best feasible point.
        return abs(self.start_value - self.best_value)


class Judge:
    """Replications of any solutions on one block of substreams, signed so that lower is better."""

    def __init__(self, problem: Problem, block: int) -> None:
        self.problem, self.study = problem, postreplication_study(problem, block)
        self.sign, self.start = self.study.sign, self.study.start.tolist()

    def losses(self, x: list[float], count: int) -> Floats:
        return self.outputs(x, count)[:, 0]

    def allows(self, x: list[float]) -> bool:
        """By the deterministic constraints, which the start is taken to meet."""
        point, (lower, upper) = np.array(x), own_bounds(self.problem)
        slack = 1e-9 * np.abs(point)
        allowed = DeterministicConstraints(self.problem, self.study.region.integer)
        # Which variables of a mixed problem are whole is our inference, so it convicts nobody.
        whole = self.problem.variable_type != VariableType.DISCRETE or not (point % 1).any()
        inside = whole and ((lower - slack <= point) & (point <= upper + slack)).all()
        return x == self.start or bool(inside and allowed(point.clip(lower, upper)))

    def is_feasible(self, x: list[float], count: int, benefit_of_doubt: float = 2.0) -> bool:
        """A stochastic constraint is broken if its mean is that many standard errors above 0."""
        if not self.allows(x):
            return False
        try:
            sides = self.outputs(x, count)[:, 1:]
        except ModelError:
            if x == self.start:
                raise
            return False
        return bool((sides.mean(axis=0) <= benefit_of_doubt * standard_error(sides)).all())

    def outputs(self, x: list[float], count: int) -> Floats:
        (block,) = self.study.run([Request(np.array([x], float), range(count))], is_listed=False)
        return block.outputs[:, 0]


def mean_and_margin(values: ArrayLike) -> tuple[Floats, Floats]:
    """The mean over the first axis, and the half-width of its 95% t interval."""
    rows = np.asarray(values, dtype=float)
    if len(rows) < 2:
        return rows.mean(axis=0), rows[0] * np.nan
    return rows.mean(axis=0), stdtrit(len(rows) - 1, 0.975) * standard_error(rows)


def curve_values(
    problem: Problem, solutions: list[list[float]], number: int, count: int
) -> list[float | None]:
    """The mean objective of each solution in macroreplication `number`; None where infeasible."""
    judge = Judge(problem, 1 + number)
    return [
        float(judge.sign * judge.losses(x, count).mean()) if judge.is_feasible(x, count) else None
        for x in solutions
    ]


def find_reference(problem: Problem, candidates: list[list[float]], count: int) -> Reference:
    """Race the candidates, halving the field and doubling the replications, on substreams that
    score nothing: the winner's luck then costs no solver anything."""
    judge = Judge(problem, 0)
    if problem.optimal_solution is not None:
        candidates = [[float(value) for value in problem.optimal_solution], *candidates]
    field = [list(x) for x in dict.fromkeys(map(tuple, [judge.start, *candidates]))]
    for doubling in range(MOST_DOUBLINGS + 1):
        size = count * 2**doubling
        field = [x for x in field if judge.is_feasible(x, size, 0.0)] or field[:1]
        field.sort(key=lambda x: judge.losses(x, size).mean())
        leader = judge.losses(field[0], size)
        gains = judge.losses(judge.start, size) - leader
        field = field[: max(2, (len(field) + 1) // 2)]
        behind = np.column_stack([judge.losses(x, size) - leader for x in field])
        # Only those that might yet prove better, by a margin that matters, stay in the race.
        hope = 3 * standard_error(behind) - behind.mean(axis=0)
        field = field[:1] + [
            x for x, h in zip(field, hope, strict=True) if h > RACE_PRECISION * abs(gains.mean())
        ]
        error = max(standard_error(leader), standard_error(gains) / 4)
        if len(field) == 1 and error <= GAP_PRECISION * abs(gains.mean()):
            break
    values = (float(judge.sign * losses.mean()) + 0.0 for losses in (leader, leader + gains))
    return Reference(field[0], next(values), next(values), size)


def final_scores(
    problem: Problem, reference: Reference, finals: list[list[float]], number: int, count: int
) -> tuple[float, list[float | None]]:
    """The best known solution's mean on the curves' replications, and how far each final solution
    falls short of it (None if infeasible), with more replications where that is in doubt."""
    judge = Judge(problem, 1 + number)
    shortfalls: list[float | None] = []
    for x in finals:
        size, shortfall = count, None
        while judge.is_feasible(x, size) and x != judge.start:
            behind = judge.losses(x, size) - judge.losses(reference.best, size)
            shortfall = float(behind.mean())
            aim = max(GAP_PRECISION * reference.gap, RELATIVE_PRECISION * shortfall)
            if standard_error(behind) <= aim or size == count * 2**MOST_DOUBLINGS:
                break
            size, shortfall = 2 * size, None
        shortfalls.append(shortfall)
    return float(judge.sign * judge.losses(reference.best, count).mean()), shortfalls
