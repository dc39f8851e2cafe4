"""The replications on the design, and what can be read from them."""

from dataclasses import replace

import numpy as np

from convexity_detector.bayes.belief import Belief
from convexity_detector.cone import cone_for
from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.sampling.grain import Grain, single_precision_step
from convexity_detector.sampling.rare_events import is_silent
from convexity_detector.sampling.watch import Watch
from convexity_detector.thresholds import DEFAULT_TOLERANCE, MODEL_PRECISION
from problems.arrays import EPSILON, Floats, Ints
from problems.statistics import Estimate

FEWEST_EFFECTIVE_REPLICATIONS = 10
"""If fewer carry nearly all the noise, its size is still a guess."""
POINTS_SUSPECTED = 5
"""Those with the largest gaps. Each costs a linear program."""
SPREAD_ERRORS = 3
"""The highest of a dozen means less the lowest is about so many standard errors by noise alone."""
MEASURED_SPREAD = 0.5
"""Of the means' range. If the discount for noise leaves less, the spread is not yet known."""
QUANTILE_DRAWS = 400
"""Enough for the two digits of a suggested tolerance."""


class DesignValues:
    """A row for each replication, signed so that lower is better."""

    def __init__(self, points: Floats, values: Floats, tolerance: float | None) -> None:
        self.points, self.values, self.cone = points, values, cone_for(points)
        self._tolerance = tolerance
        self._scale: Scale | None = None

    @property
    def replications(self) -> int:
        return len(self.values)

    def mean(self) -> Floats:
        # About the first row, so that the mean of identical rows is exact.
        return self.values[0] + (self.values - self.values[0]).mean(axis=0)

    def scale(self) -> Scale:
        if self._scale is None:
            self._scale = self._measure_scale()
        return self._scale

    def _grain(self) -> Grain:
        return Grain().including(self.values)

    def _measure_scale(self) -> Scale:
        mean, grain = self.mean(), self._grain()
        share_in_mean = grain.share_in_mean(self.values)
        ranges = self.values[:, mean.argmax()] - self.values[:, mean.argmin()]
        # Noise in a slope harms no gap, but must not be allowed to widen the tolerance.
        error = SPREAD_ERRORS * Estimate(ranges).error
        spread = float(np.ptp(mean))
        spread *= (1 - (error / spread) ** 2) ** 0.5 if spread > error else 0.0
        rounding = self.cone.rounding_error(mean) + 1e-14 * float(self.values.std(axis=0).max())
        freedom = (self.replications - 1) * (self.cone.size - self.cone.coordinates.shape[1] - 1)
        # Ends weighted ½ and the middle 1 give a gap 1.5 times the variance of one value.
        noise = float(np.sqrt(1.5 * self._curved_noise().sum() / max(freedom, 1)))
        return Scale(
            spread=spread,
            tolerance=DEFAULT_TOLERANCE * spread if self._tolerance is None else self._tolerance,
            accepted=self._tolerance or 0.0,
            negligible=self._negligible(mean),
            noise=noise if noise > rounding else 0.0,
            rounding=rounding,
            silent=is_silent(self.values),
            grain=grain,
            share_in_mean=share_in_mean,
            last_digit=share_in_mean * grain.step(self.values),
        )

    def _negligible(self, mean: Floats) -> float:
        ordinary, size = np.quantile(mean, 0.25) - mean.min(), np.abs(self.values).max()
        floats = 8 * self.cone.rounding * np.ptp(mean) + 16 * EPSILON * size
        return float(
            MODEL_PRECISION * ordinary
            + floats
            + single_precision_step(np.sort(np.abs(self.values))[:, : 1 + len(mean) // 2])
        )

    def largest_gap(self) -> float:
        return float(self.cone.gaps(self.mean()[None]).max())

    def gap_quantile(self, belief: Belief, level: float, rng: np.random.Generator) -> float:
        draws = belief.values(belief.draw_standard(QUANTILE_DRAWS, rng))
        return float(np.quantile(self.cone.gaps(draws).max(axis=1), level))

    def suspect(self, least_gap: float, least_z: float) -> Suspect | None:
        """The point that stands most surely above the envelope, if any does by so much."""
        mean = self.mean()
        gaps = self.cone.gaps(mean[None])[0]
        best, best_z = None, least_z
        for index in np.argsort(-gaps)[:POINTS_SUSPECTED]:
            if gaps[index] <= least_gap:
                break
            suspect, used = self.chord_under(mean, int(index))
            error = Estimate(suspect.gaps(self.values[:, [*used, index]])).error
            z = gaps[index] / max(error, 1e-6 * gaps[index])
            if z > best_z * (1 + 1e-9):
                best, best_z = suspect, z
        return best

    def chord_under(self, mean: Floats, index: int) -> tuple[Suspect, Ints]:
        """The lowest chord of the other points under this one, and which points it uses."""
        weights = self.cone.reference.support(mean, index)
        used = np.flatnonzero(weights > 1e-9)
        shares = weights[used] / weights[used].sum()
        return Suspect(self.points[used], shares, self.points[index]), used

    def _curved_noise(self) -> Floats:
        """Each replication's sum of squares, less the plane that cannot affect a gap."""
        return (self.cone.without_trend(self.values - self.mean()) ** 2).sum(axis=1)


class DesignRuns(DesignValues):
    """A design that can be given more replications."""

    def __init__(self, watch: Watch, points: Floats, tolerance: float | None) -> None:
        super().__init__(points, np.empty((0, len(points))), tolerance)
        self.study, self.watch = watch.study, watch

    def extend_to(self, replications: int) -> None:
        if replications > self.replications:
            added = self.study.sample(self.points, range(self.replications, replications))
            self.values, self._scale = np.vstack([self.values, added]), None

    def scale(self) -> Scale:
        if self._scale is not None and self._scale.grain != self.watch.grain:
            self._scale = None
        return super().scale()

    def _grain(self) -> Grain:
        return self.watch.grain

    def _measure_scale(self) -> Scale:
        """The tolerance also takes in the last digit, if the design has a gap at all."""
        scale = super()._measure_scale()
        if not scale.last_digit or self.largest_gap() <= scale.rounding:
            return scale
        return replace(scale, tolerance=scale.tolerance + scale.last_digit)

    def has_measured_spread(self) -> bool:
        """Noise in the slope harms no gap, so a design can pass long before its spread is known."""
        return bool(self.scale().spread >= MEASURED_SPREAD * np.ptp(self.mean()))

    def rests_on_a_few_replications(self) -> bool:
        """Whether they carry nearly all the noise, so that its size is still a guess."""
        if not self.scale().noise:
            return False
        shares = self._curved_noise() / self._curved_noise().sum()
        return bool(1 / (shares**2).sum() < FEWEST_EFFECTIVE_REPLICATIONS)

    def lacks_known_event(self) -> bool:
        """Whether a rare event that was seen elsewhere could change the answer.

        One that n replications missed may still have a rate of 3 / n (the rule of three).
        """
        scale, effect = (
            self.scale(),
            3 * self.watch.events.unseen_in(self.values) / self.replications,
        )
        return effect > scale.tolerance + scale.rounding
