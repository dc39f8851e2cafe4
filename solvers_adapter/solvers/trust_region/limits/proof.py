"""Shows a point to meet the limits on fresh replications, and keeps the best that did."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from problems.arrays import Floats
from problems.statistics import Estimate
from problems.study import Study
from solvers_adapter.solvers.trust_region.limits.models import Models

RISK = 0.05
"""That a point which breaks a limit passes one test. Few such points are ever tried."""
STANDARD_ERRORS = 1.8
"""About what that risk takes, with the skewness of a probability."""
MODEL_ERROR = 0.3
"""Of the change that a model predicts between two points."""
FEWEST_REPLICATIONS = 5


@dataclass(frozen=True, eq=False)
class Attempt:
    point: Floats
    outputs: Floats

    @property
    def means(self) -> Floats:
        return self.outputs.mean(axis=0)

    @property
    def variances(self) -> Floats:
        return self.outputs.var(axis=0, ddof=1)


class Prover:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.best: Attempt | None = None
        self.has_passed = False
        """Whether the latest attempt did."""
        self._jumps = np.zeros(study.limits)
        """The widest that each limit's replications have ranged at one point."""

    def note(self, sides: Floats) -> None:
        """`sides` is limits by points by replications."""
        self._jumps = np.maximum(self._jumps, np.ptp(sides, axis=2).max(axis=1))

    def aim(self, models: Models, known: list[Attempt], count: int, chance: float) -> Floats:
        """The best point that has this `chance` to pass a test of `count` replications."""
        z = known[-1].point
        for _ in range(2):  # Nearer attempts count for more, and nearness depends on the point.
            shifts = np.array([models.sides(a.point) - models.sides(z) for a in known])
            variances = np.average(
                [a.variances[1:] for a in known], 0, [len(a.outputs) for a in known]
            )
            doubts = (
                np.array([variances / len(a.outputs) for a in known]) + (MODEL_ERROR * shifts) ** 2
            )
            weights = 1 / (doubts + 1e-150)
            levels = np.average([a.means[1:] - models.sides(a.point) for a in known], 0, weights)
            error = np.sqrt(variances / count)
            luck = np.sqrt(error**2 + 1 / weights.sum(axis=0))
            tight = max(1, int((levels + models.sides(z) > -6 * luck).sum()))
            back_off = STANDARD_ERRORS * error + special.ndtri(chance ** (1 / tight)) * luck
            z = models.best(levels + back_off + 1e-6 * np.abs(shifts).max(axis=0), 1.0)
        return z

    def attempt(self, z: Floats, count: int, models: Models | None) -> Attempt:
        new = Attempt(z, self.study.outputs(z, self.study.fresh(count)))
        self.has_passed = bool((self.upper_bounds(new) <= 0).all())
        if self.has_passed and self._is_better(new, models):
            self.best = new
            self.study.recommend(z)
        return new

    def upper_bounds(self, attempt: Attempt) -> Floats:
        """Replications that are all alike may only have missed a jump that was seen elsewhere."""
        sides = attempt.outputs.T[1:]
        above = np.array([Estimate(side).margins(RISK)[1] for side in sides])
        unseen = self._jumps * np.log(1 / RISK) / len(attempt.outputs)
        return attempt.means[1:] + np.where(np.ptp(sides, axis=1) > 0, above, unseen)

    def _is_better(self, new: Attempt, models: Models | None) -> bool:
        if (old := self.best) is None or models is None:
            return True
        error = np.sqrt(sum(a.variances[0] / len(a.outputs) for a in (old, new)))
        steps = models.box.steps(np.array([old.point, new.point]))
        if abs(gain := old.means[0] - new.means[0]) > 2 * error or np.abs(steps).max() > 1.5:
            return bool(gain > -error)
        return bool(np.diff(models.loss(steps))[0] <= 0)
