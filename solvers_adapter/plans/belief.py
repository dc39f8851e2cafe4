"""What the runs so far say of every output at any plan. It guides, and is never evidence."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from problems.arrays import Floats, Ints
from solvers_adapter.plans.costs import ROUNDING, Prices
from solvers_adapter.plans.lattice import Lattice
from solvers_adapter.plans.noise import Noise, Sample
from solvers_adapter.plans.process import Frame, Process, draws
from solvers_adapter.plans.tally import Group, Tally

MOST_PLANS = 130
"""That are fitted. The time goes as their cube."""
EXACT = 1e-100
"""The error of a mean that is known. It is not 0, so that it can divide."""
MISFIT = 0.3
"""Of the warped distance beyond the straight part. A hopeless plan may stand apart by so much, so
that its explosion bends nothing near the limit."""


class Warp(NamedTuple):
    """Straight within `scale` of the `origin`, and logarithmic beyond, where queues explode."""

    origin: float
    scale: float

    def __call__(self, values: Floats) -> Floats:
        steps = (values - self.origin) / self.scale
        return steps.clip(-1, 1) + np.sign(steps) * np.log(np.abs(steps).clip(1))

    def slope(self, values: Floats) -> Floats:
        return 1 / np.abs(values - self.origin).clip(self.scale)


class Outlook(NamedTuple):
    """Plans by outputs, each in its warped scale, in which a limit is still at 0."""

    means: Floats
    errors: Floats

    def log_chances(self, caution: float = 1.0) -> Floats:
        """That each plan meets all the limits."""
        return special.log_ndtr(-self.means[:, 1:] / (caution * self.errors[:, 1:])).sum(axis=1)


@dataclass(frozen=True, eq=False)
class _Output:
    warp: Warp
    noise: Noise | None
    process: Process | None
    """None where the `prices` give every plan's value."""
    prices: Prices | None


class Belief:
    def __init__(
        self, lattice: Lattice, tally: Tally, leader: Floats, before: "Belief | None" = None
    ) -> None:
        self.lattice, self.tally, self.is_silent = lattice, tally, tally.is_silent
        self.places = places = _fitted(tally, tally.places(leader[None])[0])
        self.plans = tally.plans[places]
        self.frame = Frame.of(lattice, self.plans)
        self._likeness = self.frame.likeness(self.plans, self.plans)
        groups = list(tally.groups(places))
        self.outputs = [self._fit(k, groups, before) for k in range(len(self.is_silent))]

    def at(self, plans: Floats) -> Outlook:
        likeness, frame = self.frame.likeness(plans, self.plans), self.frame
        steps = (plans - frame.middle) * ~self.lattice.unordered / frame.units
        squares, blank = (steps**2).mean(1), np.zeros((2, len(plans)))
        found = np.array(
            [own.process.at(likeness, squares) if own.process else blank for own in self.outputs]
        )
        means, errors = found[:, 0].T, np.sqrt(found[:, 1].T)
        places = self.tally.places(plans) if self.is_silent.any() else np.empty(0, dtype=np.int64)
        for k in np.flatnonzero(self.is_silent):
            own, is_known = self.outputs[k], places >= 0
            values = own.prices(plans) if own.prices else self.tally.means[places, k]
            is_known |= bool(own.prices)
            # Rounding must not break a limit that a plan meets exactly.
            means[is_known, k] = own.warp(values[is_known]) - ROUNDING * (k > 0)
            errors[is_known, k] = EXACT
        return Outlook(means, errors)

    def errors(self, plans: Floats, seen: Outlook, count: int, rng: np.random.Generator) -> Floats:
        """Draws by plans by outputs: what the true means may differ by from those `seen`."""
        pair = self.frame.likeness(plans, self.plans), self.frame.likeness(plans, plans)
        errors = np.zeros((count, *seen.means.shape))
        for k, own in enumerate(self.outputs):
            if own.process and (is_open := seen.errors[:, k] > EXACT).any():
                errors[:, :, k] = is_open * draws(own.process.covariance(*pair), count, rng)
        return errors

    def deviations(self, seen: Outlook) -> Floats:
        """Of one replication: plans by outputs."""
        pairs = zip(self.outputs, seen.means.T, strict=True)
        return np.transpose([own.noise.deviation_at(m) if own.noise else 0 * m for own, m in pairs])

    def _fit(self, k: int, groups: list[Group], before: "Belief | None") -> _Output:
        tally, distances = self.tally, self._likeness.distances
        raw, variances = tally.means[self.places, k], tally.variances[self.places, k]
        warp = _warp_of_a_limit(raw, variances) if k else _warp_of_the_objective(raw)
        means, slopes = warp(raw), warp.slope(raw)
        noise, errors = None, 0 * distances
        if self.is_silent[k]:
            if prices := Prices.of(self.lattice, tally.plans, tally.means[:, k]):
                return _Output(warp, None, None, prices)
        else:
            own = [Group(at, means[at] + slopes[at] * (y[:, :, k] - raw[at])) for at, y in groups]
            sample = Sample(means, variances * slopes**2, tally.counts[self.places], own)
            noise = Noise.of(sample, distances)
            means, errors = noise.pooled(distances)
        apart = (MISFIT * (np.abs(means) - 1).clip(0)) ** 2
        earlier = before.outputs[k].process if before else None
        weights = earlier.weights if earlier else None
        return _Output(warp, noise, Process(self._likeness, means, errors, apart, weights), None)


def _warp_of_the_objective(means: Floats) -> Warp:
    least = float(means.min())
    return Warp(least, 3 * float(np.median(means) - least) or float(np.ptp(means)) or 1.0)


def _warp_of_a_limit(means: Floats, variances: Floats) -> Warp:
    """Its scale is the room that the safest plans have: for a wait, about the limit itself."""
    nearest = np.argsort(np.abs(means))[: 3 + len(means) // 10]
    least = max(np.sqrt(variances[nearest].mean()), np.abs(means[nearest]).max())
    return Warp(0.0, float(max(-np.quantile(means, 0.05), least)) or 1.0)


def _fitted(tally: Tally, leader: int) -> Ints:
    """The plans that could most easily be better than the leader, by their own runs."""
    if len(tally.plans) <= MOST_PLANS:
        return np.arange(len(tally.plans))
    means, counts = tally.means, tally.counts[:, None]
    apart = np.abs(means - np.r_[means[leader, 0], np.zeros(means.shape[1] - 1)])
    apart[:, 0] *= np.where(means[:, 0] < means[leader, 0], 0.5, 1)
    apart[:, 1:] *= means[:, 1:] > 0
    scales = [np.median(own[own > 0]) if own.any() else 1.0 for own in apart.T]
    remoteness = (apart / scales).sum(axis=1) + 0.1
    remoteness[leader] = 0
    return np.sort(np.argsort(remoteness / np.sqrt(counts[:, 0]), kind="stable")[:MOST_PLANS])
