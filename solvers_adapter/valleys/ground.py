"""The height of each point: its mean on one set of replications, plus a fine for broken limits."""

import math

import numpy as np

from problems.arrays import Floats
from problems.statistics import Estimate
from problems.study import Study

POINTS_FOR_THE_NOISE, REPLICATIONS_FOR_THE_NOISE = 12, 5
USUAL_RANKS, REPLICATIONS_FOR_THE_GAIN = (1 / 6, 1 / 2, 5 / 6), 20
"""The random points that stand for all of them."""
LOW_GROUND = 0.25
"""The share of the region that counts as that."""
QUIET, LOUD, THRIFT = 0.01, 0.1, 2
"""Of the gain. With less noise in a height, more replications would show nothing more; and with
more, they are worth so many times fewer walkers."""
ROUGHNESS_HARMS = 3
"""Times as much as other noise. It is about the deepest false hollow, in standard errors."""
FINE, KNEE = 20.0, 0.3
"""Breaking a limit by its usual excess costs about so many times the objective's usual range. The
fine is a parabola up to the knee, since a kink would stall a walker."""


class Ground:
    def __init__(self, study: Study, replications: float) -> None:
        """The runs would pay for so many `replications`. It takes what the noise calls for."""
        self.study, self.region = study, study.region
        points = self.region.sample(POINTS_FOR_THE_NOISE, study.rng)
        numbers = study.fresh(study.replications_in(REPLICATIONS_FOR_THE_NOISE))
        outputs = study.outputs(points, numbers)
        self._random, self._random_losses = points, outputs[:, :, 0].mean(axis=0)
        self._least_loss, self._lowest = (
            self._random_losses.min(),
            points[self._random_losses.argmin()],
        )
        excess = np.median(np.abs(outputs[:, :, 1:].mean(axis=0)), axis=0)
        self._usual_excess = np.where(excess > 0, excess, 1.0)
        self._usual_range = _spread(self._random_losses) or 1.0
        self._noise = self._roughness = 0.0
        if not study.is_exact:
            self._measure_the_noise(points, outputs, numbers)
        self.renew(replications)

    @property
    def gain(self) -> float:
        """What there is to gain: from a usual point of the region down to the lowest one seen."""
        losses = self._random_losses
        return max(float(np.median(losses) - self._least_loss), _spread(losses))

    @property
    def relief(self) -> float:
        """The same, but judged by the low ground, where walls soar far above it."""
        low = float(np.quantile(self._random_losses, LOW_GROUND) - self._least_loss)
        return min(self.gain, low / LOW_GROUND or self.gain)

    def fresh_gain(self) -> Estimate:
        """The same on fresh replications, since noise flatters the lowest point."""
        ranks = (np.multiply(USUAL_RANKS, len(self._random))).astype(int)
        usual = self._random[self._random_losses.argsort()[ranks]]
        numbers = self.study.fresh(self.study.replications_in(REPLICATIONS_FOR_THE_GAIN))
        losses = self.study.sample(np.vstack([self._lowest, usual]), numbers)
        return Estimate(losses[:, 1:].mean(axis=1) - losses[:, 0])

    @property
    def noise(self) -> float:
        """In a height, as far as common random numbers leave it."""
        return self._noise / math.sqrt(self.depth)

    @property
    def roughness(self) -> float:
        """The part of that which differs even between neighbours, and so makes false hollows."""
        return self._roughness / math.sqrt(self.depth)

    @property
    def depth(self) -> int:
        return len(self._replications)

    def renew(self, replications: float) -> None:
        """On new replications, so that no point keeps its luck."""
        gain, harm = self.gain or 1e-100, max(self._noise, ROUGHNESS_HARMS * self._roughness)
        quiet, loud = (self._noise / QUIET / gain) ** 2, (harm / LOUD / gain) ** 2
        count = max(1, round(min(quiet, replications)), round(min(loud, THRIFT * replications)))
        self._replications = self.study.fresh(self.study.replications_in(count))
        self._means: dict[bytes, Floats] = {}

    def heights(self, points: Floats) -> Floats:
        means = self._known(points)
        return means[:, 0] + self._fines(means[:, 1:])[0]

    def losses(self, points: Floats) -> Floats:
        """Without the fines."""
        return self._known(points)[:, 0]

    def survey(self, count: int) -> Floats:
        """Random points, which have been run."""
        points = self.region.sample(count, self.study.rng)
        self._random_losses = np.r_[self._random_losses, self.losses(points)]
        self._random = np.vstack([self._random, points])
        return points

    def fresh_heights(self, points: Floats, count: int) -> Floats:
        """Replications by points."""
        study = self.study
        if study.is_exact:  # A model may draw random numbers only in places.
            study.test_exactness(points)
        return self._each(study.outputs(points, study.fresh(study.replications_in(count))))

    def distances(self, points: Floats, x: Floats) -> Floats:
        """The most that any variable differs, as a share of its range."""
        return np.abs(self.region.to_unit(points) - self.region.to_unit(x)).max(axis=-1)

    def _measure_the_noise(self, points: Floats, outputs: Floats, numbers: range) -> None:
        """In the lower half of the points, which is where walkers will be."""
        region, own = self.region, self._each(outputs)
        low = own.mean(axis=0).argsort()[: len(points) // 2]
        units = region.to_unit(points[low])
        next_door = region.pull(points[low], units + np.sign(0.5 - units) / region.steps)
        beside = self._each(self.study.outputs(next_door, numbers))
        self._roughness = math.sqrt((beside - own[:, low]).var(axis=0, ddof=1).mean() / 2)
        apart = (own[:, low] - np.roll(own[:, low], 1, axis=1)).var(axis=0, ddof=1).mean() / 2
        self._noise = max(self._roughness, math.sqrt(apart))

    def _known(self, points: Floats) -> Floats:
        keys = [x.tobytes() for x in points]
        if new := {key: x for key, x in zip(keys, points, strict=True) if key not in self._means}:
            means = self.study.outputs([*new.values()], self._replications).mean(axis=0)
            self._means.update(zip(new, means, strict=True))
            if means[k := means[:, 0].argmin(), 0] < self._least_loss:
                self._least_loss, self._lowest = means[k, 0], [*new.values()][k]
        return np.array([self._means[key] for key in keys]).reshape(-1, 1 + self.study.limits)

    def _each(self, outputs: Floats) -> Floats:
        """For each replication, a height whose mean is the height of the means."""
        excess = outputs[:, :, 1:].mean(axis=0)
        fines, slopes = self._fines(excess)
        return outputs[:, :, 0] + fines + (slopes * (outputs[:, :, 1:] - excess)).sum(axis=2)

    def _fines(self, excess: Floats) -> tuple[Floats, Floats]:
        """And their slopes in each excess."""
        over, size = excess.clip(0) / self._usual_excess, FINE * self._usual_range
        bent = over.clip(None, KNEE)
        fines = size * (bent**2 / (2 * KNEE) + over - bent).sum(axis=1)
        return fines, size * bent / KNEE / self._usual_excess


def _spread(values: Floats) -> float:
    return float(np.ptp(np.quantile(values, [0.25, 0.75])))
