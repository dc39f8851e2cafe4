"""What the two estimators that reuse draws share: the ratio of two beliefs' densities."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar

from convexity_detector.bayes.belief import Belief
from problems.arrays import Floats

FRESH_ITERATIONS = 30
"""Early posteriors move too fast to share draws, so the paper draws afresh for so long (§8.1)."""


@dataclass(frozen=True, eq=False)
class LikelihoodRatio:
    """L = φ_new / φ_old, where new is shift + stretch @ X in old's standard coordinates."""

    old: Belief
    new: Belief
    shift: Floats
    stretch: Floats

    @classmethod
    def between(cls, old: Belief, new: Belief) -> Self | None:
        """None if the two live on different subspaces, where no ratio exists."""
        if old.rank != new.rank:
            return None
        target = np.column_stack([new.mean - old.mean, new.factor])
        solved = np.linalg.lstsq(old.factor, target)[0]
        if np.abs(old.factor @ solved - target).max() > 1e-6 * np.abs(target).max():
            return None
        return cls(old, new, solved[:, 0], solved[:, 1:])

    def restate(self, standard: Floats) -> Floats:
        """The old belief's standard vectors as the new one's."""
        return np.linalg.solve(self.stretch, (standard - self.shift).T).T

    def log_at(self, standard: Floats) -> Floats:
        return self._log_ratio((self.restate(standard) ** 2).sum(axis=1), (standard**2).sum(axis=1))

    def log_bound(self) -> float:
        """log c with c ≥ sup L (§7.2).

        Along the stretch's axes, with squared lengths s and shift m, any β < 1 / max s gives
        q_old ≤ q_new / β + Σ m² / (1 − β s) for the two squared distances. For normal beliefs
        β = 1 is the paper's closed form; for t beliefs every β is safe, and the best is searched.
        """
        axes, lengths, _ = np.linalg.svd(self.stretch)
        squares, shifts = lengths**2, (axes.T @ self.shift) ** 2
        old_df, new_df = self.old.df, self.new.df

        def bound(beta: float, q_new: float) -> float:
            q_old = q_new / beta + (shifts / (1 - beta * squares)).sum()
            return float(self._log_ratio(np.array(q_new), np.array(q_old)))

        if old_df is None or new_df is None:
            return bound(1.0, 0.0) if squares[0] < 1 else np.inf
        if new_df <= old_df:
            return np.inf

        def worst(beta: float) -> float:
            offset = beta * (old_df + (shifts / (1 - beta * squares)).sum())
            peak = (old_df + self.old.rank) * new_df - (new_df + self.new.rank) * offset
            return bound(beta, max(0.0, peak / (new_df - old_df)))

        return float(minimize_scalar(worst, bounds=(0, 1 / squares[0]), method="bounded").fun)

    def _log_ratio(self, q_new: Floats, q_old: Floats) -> Floats:
        volume = np.linalg.slogdet(self.stretch)[1]
        return self.new.log_density(q_new) - volume - self.old.log_density(q_old)
