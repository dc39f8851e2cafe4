"""Algorithm 1: simulate, update the posterior, estimate the probability, and go on or stop."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from convexity_detector.bayes.belief import Belief
from convexity_detector.bayes.estimators import Estimate
from convexity_detector.bayes.posteriors import Covariance, Posterior, Prior, make_posterior
from convexity_detector.bayes.probability import VACUOUS, make_estimator
from problems.arrays import Floats
from problems.errors import InputError
from problems.regions.region import Region
from problems.study import Study
from problems.validation import finite_number, whole_number


@dataclass(frozen=True)
class Procedure:
    """The statistical choices of Algorithm 1."""

    posterior: str = "t"
    estimator: str = "conditional"
    draws: int = 1000
    batch: int = 1
    """Replications averaged into one observation, which brings it closer to normal (§2)."""
    covariance: Covariance | None = None
    prior: Prior | None = None

    def start(self, points: Floats) -> Posterior:
        """The posterior on `points` before any data."""
        batch = whole_number("batch", self.batch, 1)
        return make_posterior(
            self.posterior, points, covariance=self.covariance, prior=self.prior, batch=batch
        )


def default_belief(points: Floats, values: Floats) -> Belief:
    belief = Procedure().start(points).updated(values).belief()
    # About the first row, so that the mean of identical rows is exact.
    return replace(belief, mean=values[0] + (values - values[0]).mean(axis=0))


@dataclass(frozen=True)
class Step:
    """The probability on the design after so many replications, with its 95% half-width."""

    replications: int
    value: float
    half_width: float
    warning: str | None = None

    @classmethod
    def of(cls, estimate: Estimate, replications: int) -> Self:
        return cls(replications, estimate.value, estimate.half_width, estimate.warning)


class SequentialTest:
    """The posterior probability of convexity on fixed points, one iteration at a time.

    Stop whenever you like and call `step` again later: `history` goes on growing. A maximised
    objective is tested for concavity. The intervals hold one at a time, not as a band.
    """

    def __init__(
        self,
        study: Study,
        points: Floats,
        procedure: Procedure | None = None,
        *,
        tolerance: float = 0.0,
        seed: int = 0,
    ) -> None:
        procedure = procedure or Procedure()
        self.points = points
        self.tolerance = finite_number("tolerance", tolerance)
        self.replications = 0
        self.history: list[Step] = []
        self.seconds: list[float] = []
        """What each step's estimate took, without the simulation."""
        self.efficiency: list[float] = []
        """For each step, 1 / (variance × seconds) of one draw (§8.1); infinite if none varied."""
        self._study = study
        self._batch = whole_number("batch", procedure.batch, 1)
        self._estimator = make_estimator(procedure.estimator, points, procedure.draws, seed)
        if self._estimator.cone.is_vacuous():
            raise InputError(VACUOUS)
        self._posterior = procedure.start(points)

    @property
    def simulations(self) -> int:
        return self.replications * len(self.points)

    def step(self, observations: int = 1) -> Step:
        """One iteration on so many new observations, or as many as the posterior needs first."""
        self._observe(whole_number("observations", observations, 1))
        belief = self._posterior.belief()
        belief = replace(belief, mean=self._study.sign * belief.mean)
        started = time.perf_counter()
        estimate = self._estimator(belief, self.tolerance)
        self.seconds.append(time.perf_counter() - started)
        cost = estimate.variance * self.seconds[-1] / self._estimator.draws
        self.efficiency.append(1 / cost if cost else math.inf)
        self.history.append(step := Step.of(estimate, self.replications))
        if step.warning is not None:
            warnings.warn(step.warning, RuntimeWarning, stacklevel=2)
        return step

    def run(
        self, steps: int, observations: int = 1, until: Callable[[Step], bool] | None = None
    ) -> list[Step]:
        """Up to `steps` more iterations, stopping once `until` holds. Returns the whole history."""
        for _ in range(whole_number("steps", steps, 1)):
            step = self.step(observations)
            if until is not None and until(step):
                break
        return self.history

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_oracle" in state:  # Pickled when it called the model itself.
            points = state["points"]
            box = Region(points.min(axis=0), points.max(axis=0), np.zeros(points.shape[1], bool))
            state["_study"] = Study(state.pop("_oracle"), box, start=points[0])
        vars(self).update(state)

    def _observe(self, observations: int) -> None:
        upto = self.replications + max(observations, self._posterior.missing) * self._batch
        # The posterior is in the model's own sign, as a prior is.
        values = self._study.sign * self._study.sample(self.points, range(self.replications, upto))
        self._posterior = self._posterior.updated(
            values.reshape(-1, self._batch, len(self.points)).mean(axis=1)
        )
        self.replications = upto
