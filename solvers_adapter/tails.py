"""What the table of runs shows of an output's tails, which one sample may have missed."""

from typing import NamedTuple

import numpy as np

from convexity_detector.sampling.rare_events import OUTLIER, unseen
from convexity_detector.thresholds import USUAL_RARITY
from problems.arrays import Floats
from problems.statistics import Estimate
from problems.study import Runs, Study

NEARBY, NEARBY_OF_THE_REST = 0.5, 0.62
"""Of the runs. Those further off may have noise of another size, as an overloaded queue has. The
second is of the search's, lest a long check draw far ones into the test of a limit."""


class Chance(NamedTuple):
    """A limit on how often something happens: its excess is `low`, or `high` when it does."""

    low: float
    high: float

    @property
    def most(self) -> float:
        """The chance at which the mean excess is 0."""
        return -self.low / (self.high - self.low)

    @classmethod
    def of(cls, runs: Runs, output: int) -> "Chance | None":
        """If the output has only ever had one value, it may be a 0 or 1 less its limit."""
        values = runs.outputs[:, output]
        low, high = float(values.min()), float(values.max())
        if low == high:
            low, high = (low, low + 1) if low < 0 else (low - 1, low)
        is_two_valued = ((values == low) | (values == high)).all()
        return cls(low, high) if is_two_valued and low < 0 < high else None


def estimate_at(study: Study, x: Floats, values: Floats, output: int = 0) -> Estimate:
    """Of replications at x, allowing for jumps that the study has seen and they have not."""
    if study.is_exact:
        return Estimate(values)
    runs, middle = study.runs, np.median(values)
    chance = Chance.of(runs, output) if output else None
    if output and not np.ptp(runs.outputs[:, output]):
        # Nothing shows its units, so its event may be just large enough to break it 1 time in 100.
        rise = max(-USUAL_RARITY * values[0], chance.high - values[0] if chance else 0.0)
        return Estimate(values, (values[0] - chance.low if chance else 0.0, rise))
    if chance is not None:
        return Estimate(values, (values.min() - chance.low, chance.high - values.max()))
    jumps = _jumps(runs, output)
    if np.ptp(values):
        steps = (runs.points - x)[:, study.domain.free] / study.domain.scale
        distances = np.linalg.norm(steps, axis=1)[runs.point]
        radius, rest = np.quantile(distances, NEARBY), distances[runs.purpose == "solve"]
        if output and len(rest):
            radius = min(radius, np.quantile(rest, NEARBY_OF_THE_REST))
        is_near = distances <= radius
        if output and study.domain.integer.all():  # One step may overload a queue.
            is_near &= runs.outputs[:, output] - jumps <= np.quantile(values, 0.9)
        jumps = np.r_[0, jumps[is_near]]
    own = float(np.abs(values - middle).max())
    return Estimate(values, (unseen(float(-jumps.min()), own), unseen(float(jumps.max()), own)))


def rare_costs(losses: Floats) -> Floats:
    """Each replication's excess over the usual, where that dwarfs the others'; else 0."""
    excess = losses - np.median(losses)
    usual = OUTLIER * np.quantile(np.abs(excess), 0.75) + 1e-9 * np.abs(losses).max()
    return np.where(excess > usual, excess, 0.0)


def _jumps(runs: Runs, output: int) -> Floats:
    """How far each run is from the median at its point. Of two runs, the lower is the usual one."""
    values, counts = runs.outputs[:, output], runs.counts()
    ordered = values[np.lexsort((values, runs.point))]
    return values - ordered[counts.cumsum() - counts + (counts - 1) // 2][runs.point]
