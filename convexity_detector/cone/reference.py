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
ATTEMPTS: tuple[dict[str, str | int], ...] = (
    {"presolve": "off"},
    {"presolve": "off", "simplex_strategy": 4},
    {"solver": "ipm"},
)
ANSWERS = (Status.kOptimal, Status.kInfeasible, Status.kUnbounded)


class ReferenceCone(Cone):
    def support(self, values: Floats, index: int) -> Floats:
        """The weights on the other points whose average is the envelope at point `index`."""
        curved = self.without_trend(values)
        program = self._gap_program(curved / (np.abs(curved).max() or 1.0), index)
        if _solve(program) != Status.kOptimal:
            raise ConvergenceError(f"point {index} is not in the hull of the others")
        return np.insert(np.abs(program.getSolution().row_dual), index, 0.0)

    def _gaps(self, values: Floats) -> Floats:
        return np.array([[self.gap(row, i) for i in range(self.size)] for row in values])

    def gap(self, values: Floats, index: int) -> float:
        """The least τ that makes LS(i) feasible, for values of order one."""
        program = self._gap_program(values, index)
        status = _solve(program)
        if status == Status.kInfeasible:
            raise ConvergenceError("HiGHS called a program infeasible that never is")
        return program.getObjectiveValue() if status == Status.kOptimal else -np.inf

    def _gap_program(self, values: Floats, index: int) -> highspy.Highs:
        return self._program(index, -np.ones(self.size), values - values[index], np.inf)

    def _intervals(
        self, mean: Floats, directions: Floats, tolerance: float, limit: float
    ) -> Floats:
        return np.array([self._interval(mean, row, tolerance, limit) for row in directions])

    def _interval(
        self, mean: Floats, direction: Floats, tolerance: float, limit: float
    ) -> tuple[float, float]:
        low, high = -limit, limit
        for index in range(self.size):
            slack = mean - mean[index] + tolerance
            program = self._program(index, direction[index] - direction, slack, limit)
            for sign in (1, -1):
                program.changeColCost(0, sign)
                status = _solve(program)
                if status == Status.kUnbounded:
                    raise ConvergenceError("HiGHS called a program unbounded that never is")
                if status == Status.kInfeasible:
                    return np.nan, np.nan
                end = sign * program.getObjectiveValue()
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
        program.setOptionValue("primal_feasibility_tolerance", 1e-9)
        program.setOptionValue("dual_feasibility_tolerance", max(1e-9, 16 * self.rounding))
        program.addVars(width, -reach, reach)
        program.changeColCost(0, 1.0)
        starts, columns = np.arange(rows) * width, np.tile(np.arange(width), rows)
        lower, upper = np.full(rows, -np.inf), np.delete(bound, index)
        program.addRows(rows, lower, upper, matrix.size, starts, columns, matrix.ravel())
        return program


def _solve(program: highspy.Highs) -> Status:
    """A failure to solve raises; it is never taken to mean "infeasible"."""
    for options in ATTEMPTS:
        for name, value in options.items():
            program.setOptionValue(name, value)
        program.run()
        status = program.getModelStatus()
        if status in ANSWERS:
            return status
        program.clearSolver()
    raise ConvergenceError(f"HiGHS stopped with status {status.name}")
