"""The paper's linear programs LS(i) and LP(i), one by one on HiGHS.

With b_i eliminated and a tolerance τ, both ask for a slope a with

    a · (x_j − x_i) ≤ g_j − g_i + τ   for every j ≠ i.
"""

import highspy
import numpy as np

from convexity_detector.cone.geometry import Cone
from problems.arrays import Floats
from problems.errors import ConvergenceError

Status = highspy.HighsModelStatus
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4
ATTEMPTS: tuple[dict[str, str | int], ...] = (
    {"solver": "simplex", "presolve": "off", "simplex_strategy": DUAL_SIMPLEX},
    {"simplex_strategy": PRIMAL_SIMPLEX},
    {"presolve": "on", "simplex_strategy": DUAL_SIMPLEX},
    {"solver": "ipm"},
)


class ReferenceCone(Cone):
    def support(self, values: Floats, index: int) -> Floats:
        """The weights on the other points whose average is the envelope at point `index`."""
        curved = self.without_trend(values)
        program = self._gap_program(curved / (np.abs(curved).max() or 1.0), index)
        _solve(program)
        return np.insert(np.abs(program.getSolution().row_dual), index, 0.0)

    def scaled_gaps(self, values: Floats) -> Floats:
        return np.array([[self.gap(row, i) for i in range(self.size)] for row in values])

    def gap(self, values: Floats, index: int) -> float:
        """The least τ that makes LS(i) feasible, for values of order one."""
        program = self._gap_program(values, index)
        return program.getObjectiveValue() if _solve(program, Status.kUnbounded) else -np.inf

    def _gap_program(self, values: Floats, index: int) -> highspy.Highs:
        return self._program(index, -np.ones(self.size), values - values[index], np.inf)

    def scaled_intervals(
        self, mean: Floats, directions: Floats, tolerance: float, limit: float
    ) -> Floats:
        return np.array([self._interval(mean, row, tolerance, limit) for row in directions])

    def _interval(
        self, mean: Floats, direction: Floats, tolerance: float, limit: float
    ) -> tuple[float, float]:
        # HiGHS's tolerances are absolute, so it solves for t × size along a direction of size 1.
        low, high, size = -limit, limit, float(np.abs(direction).max()) or 1.0
        for index in range(self.size):
            slack = mean - mean[index] + tolerance
            program = self._program(
                index, (direction[index] - direction) / size, slack, limit * size
            )
            for sign in (1, -1):
                _accepted(program.changeColCost(0, sign))
                if not _solve(program, Status.kInfeasible):
                    return np.nan, np.nan
                end = sign * program.getObjectiveValue() / size
                low, high = (max(low, end), high) if sign > 0 else (low, min(high, end))
        return (low, high) if low <= high else (np.nan, np.nan)

    def _program(self, index: int, column: Floats, bound: Floats, limit: float) -> highspy.Highs:
        """Minimise s over |s| ≤ limit and a, with column_j s + a · (x_j − x_i) ≤ bound_j."""
        matrix = np.column_stack([column, self.coordinates - self.coordinates[index]])
        matrix = np.delete(matrix, index, axis=0)
        rows, width = matrix.shape
        reach = np.array([limit] + [np.inf] * (width - 1))
        program = highspy.Highs()
        program.silent()
        starts, columns = np.arange(rows) * width, np.tile(np.arange(width), rows)
        lower, upper = np.full(rows, -np.inf), np.delete(bound, index).astype(float)
        _accepted(
            program.setOptionValue("primal_feasibility_tolerance", 1e-9),
            program.setOptionValue("dual_feasibility_tolerance", max(1e-9, 16 * self.rounding)),
            program.addVars(width, -reach, reach),
            program.changeColCost(0, 1.0),
            program.addRows(rows, lower, upper, matrix.size, starts, columns, matrix.ravel()),
        )
        return program


def _accepted(*statuses: highspy.HighsStatus) -> None:
    """HiGHS would go on to solve the program without the part that it refused.

    It only warns of dropping entries under 1e-9. Here all are of order one, so those are rounding.
    """
    if highspy.HighsStatus.kError in statuses:
        raise ConvergenceError("HiGHS refused the design's numbers; try another seed or design")


def _solve(program: highspy.Highs, possible: Status | None = None) -> bool:
    """True if optimal. False only if two methods agree on `possible`, the one other true answer.

    Anything else raises: a solver's failure is never taken to mean "infeasible".
    """
    statuses: list[Status | None] = []
    for options in ATTEMPTS:
        for name, value in options.items():
            _accepted(program.setOptionValue(name, value))
        program.run()
        statuses.append(program.getModelStatus())
        if statuses[-1] == Status.kOptimal or statuses.count(possible) == 2:
            return statuses[-1] == Status.kOptimal
        program.clearSolver()
    names = ", ".join(status.name for status in statuses if status is not None)
    raise ConvergenceError(f"HiGHS could not test the design ({names}); try another seed or design")
