"""Mehrotra's predictor-corrector on the rows in play, with proximal regularisation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats
from solvers_adapter.regression import row_algebra as algebra
from solvers_adapter.regression.program import Program, Rows
from solvers_adapter.regression.schur import Schur

# Both only damp Newton steps, so neither moves the solution.
SLOPE_DAMPING = 1e-10
MULTIPLIER_DAMPING = 1e-10
CENTRALITY_CORRECTIONS = 2
SHARE_OF_WAY_TO_BOUNDARY = 0.99


@dataclass
class Iterate:
    values: Floats
    slopes: Floats
    slacks: Floats
    """Of the rows, and then of any pinball loss."""
    multipliers: Floats

    @property
    def complementarity(self) -> float:
        return float(self.slacks @ self.multipliers) / max(len(self.slacks), 1)


class InteriorPoint:
    """Moves `point`, which need not be feasible, towards the optimum over `rows`."""

    def __init__(self, program: Program, rows: Rows, point: Iterate, fill: float) -> None:
        self.program, self.rows, self.point = program, rows, point
        self._count = len(rows.key)
        self.schur = Schur(rows, fill)
        self._measure()

    def _measure(self) -> None:
        program, point = self.program, self.point
        of_rows, of_loss = np.split(point.multipliers, [self._count])
        on_values, on_slopes = algebra.apply_transposed(self.rows, of_rows)
        if program.pinball is None:
            self._value_residual = on_values - program.weights * (point.values - program.y)
        else:
            self._value_residual = on_values - program.pinball.slope(of_loss)
        self._slope_residual = on_slopes - program.ridge * point.slopes
        self._row_residual = point.slacks[: self._count] - self.rows.offset
        self._row_residual -= algebra.apply(self.rows, point.values, point.slopes)
        self.infeasibility = float(np.abs(self._row_residual).max(initial=0))
        self.imbalance = max(
            float(np.abs(self._value_residual).max()), float(np.abs(self._slope_residual).max())
        )

    def step(self, floor: float) -> None:
        """One iteration, aiming at a complementarity no lower than `floor`."""
        point, direction = self.point, self._factor()
        slacks, multipliers, mean = point.slacks, point.multipliers, point.complementarity
        affine = direction(-slacks * multipliers)
        reach = self._reach(affine)
        target = max(mean * (self._products(affine, reach).mean() / mean) ** 3, floor)
        change = target - slacks * multipliers - reach * affine.slacks * affine.multipliers
        move = direction(change)
        reach = self._reach(move)
        # Gondzio's correctors: solves are cheap beside the factorisation, and lengthen the step.
        for _ in range(CENTRALITY_CORRECTIONS):
            if reach > 0.9:
                break
            aim = min(1.0, 1.5 * reach + 0.2)
            products = self._products(move, aim)
            outlying = np.clip(products, 0.1 * target, 10 * target) - products
            change = change + np.maximum(outlying, -10 * target) / aim
            corrected = direction(change)
            if (further := self._reach(corrected)) < reach + 0.01:
                break
            move, reach = corrected, further
        reach *= SHARE_OF_WAY_TO_BOUNDARY
        point.values += reach * move.values
        point.slopes += reach * move.slopes
        point.slacks += reach * move.slacks
        point.multipliers += reach * move.multipliers
        self._measure()

    def _factor(self) -> Callable[[Floats], Iterate]:
        """A solver for the Newton step that changes each slack × multiplier by a given amount."""
        rows, point, count, pinball = self.rows, self.point, self._count, self.program.pinball
        slacks, multipliers = point.slacks[:count], point.multipliers[:count]
        own = point.slacks[count:], point.multipliers[count:]
        stiffness = 1 / (slacks / multipliers + MULTIPLIER_DAMPING)
        root = np.sqrt(stiffness)
        basis, triangles = algebra.orthogonalise(rows, root, self.program.ridge + SLOPE_DAMPING)
        curvature = self.program.weights if pinball is None else pinball.curvature(*own)
        solve = self.schur.factor(root, basis, curvature)
        no_values, no_slopes = np.zeros_like(self.point.values), np.zeros_like(self.point.slopes)

        def direction(change: Floats) -> Iterate:
            pull = stiffness * (self._row_residual + change[:count] / multipliers)
            on_slopes = self._slope_residual + algebra.apply_transposed(rows, pull)[1]
            slopes = algebra.solve_blocks(triangles, on_slopes)
            pull -= stiffness * algebra.apply(rows, no_values, slopes)
            force = self._value_residual + algebra.apply_transposed(rows, pull)[0]
            values = solve(force - pinball.push(*own, change[count:]) if pinball else force)
            pushed = stiffness * algebra.apply(rows, values, no_slopes)
            tilt = algebra.solve_blocks(triangles, -algebra.apply_transposed(rows, pushed)[1])
            pull -= pushed + stiffness * algebra.apply(rows, no_values, tilt)
            if pinball is not None:
                pull = np.r_[pull, pinball.step(*own, change[count:], values)]
            loosening = (change - point.slacks * pull) / point.multipliers
            return Iterate(values, slopes + tilt, loosening, pull)

        return direction

    def _products(self, move: Iterate, reach: float) -> Floats:
        slacks, multipliers = self.point.slacks, self.point.multipliers
        return (slacks + reach * move.slacks) * (multipliers + reach * move.multipliers)

    def _reach(self, move: Iterate) -> float:
        """The longest step, up to 1, that keeps slacks and multipliers positive."""
        point = self.point
        fastest = min(
            (move.slacks / point.slacks).min(), (move.multipliers / point.multipliers).min()
        )
        return 1 / max(1.0, -float(fastest))
