"""How one output scatters at each plan, and how much of that the plans share under CRN.

A plan with few replications then borrows from others that had the same ones and more.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers_adapter.plans.tally import Group

SIMILAR = 0.3
"""In the warped scale: plans whose means are this near are taken to be about as noisy."""
OWN_FREEDOM = 8
"""The degrees of freedom at which a plan's own, larger variance counts half."""
NEAREST = 0.15
"""Of the pairs of plans. Their correlation matters most."""
LEAST_UNSHARED, UNSHARED_PART = 1e-6, 0.3
"""Of a variance; and of what the nearest pairs do not share. Taking less for granted keeps the
borrowing from magnifying its own errors."""


class Sample(NamedTuple):
    """Of one output at some plans, in its warped scale."""

    means: Floats
    variances: Floats
    counts: Floats
    groups: list[Group]


@dataclass(frozen=True, eq=False)
class Noise:
    """Two plans correlate by exp(−unshared − fading × distance)."""

    sample: Sample
    deviations: Floats
    unshared: float = np.inf
    fading: float = 0.0

    @classmethod
    def of(cls, sample: Sample, distances: Floats) -> "Noise":
        usual, freedom = _usual_variances(sample, sample.means), sample.counts - 1
        own = (freedom * sample.variances + OWN_FREEDOM * usual) / (freedom + OWN_FREEDOM)
        deviations = np.sqrt(np.where(own > 2 * usual, own, usual))
        return cls(sample, deviations, *_correlation(sample.groups, deviations, distances))

    def deviation_at(self, means: Floats) -> Floats:
        return np.sqrt(_usual_variances(self.sample, means))

    def correlation(self, distances: Floats) -> Floats:
        return np.where(distances > 0, np.exp(-self.unshared - self.fading * distances), 1.0)

    def pooled(self, distances: Floats) -> tuple[Floats, Floats]:
        """The means by generalised least squares, and the covariance of their errors."""
        sample, scale, correlation = self.sample, self.deviations, self.correlation(distances)
        precision, pull = np.zeros_like(correlation), np.zeros(len(scale))
        for plans, outputs in sample.groups:
            own = len(outputs) * np.linalg.inv(correlation[np.ix_(plans, plans)])
            precision[np.ix_(plans, plans)] += own
            pull[plans] += own @ ((outputs.mean(axis=0) - sample.means[plans]) / scale[plans])
        covariance = np.linalg.inv(precision)
        return sample.means + scale * (covariance @ pull), covariance * np.outer(scale, scale)


def _usual_variances(sample: Sample, means: Floats) -> Floats:
    """A plan whose replications all agree may only have missed its events, so it does not count."""
    freedom = np.minimum(sample.counts - 1, 10 * OWN_FREEDOM) * (sample.variances > 0)
    if not freedom.any():
        return np.full(len(means), SIMILAR**2)  # Nothing shows it yet.
    weights = freedom / (1 + ((means[:, None] - sample.means) / SIMILAR) ** 2) ** 2
    return weights @ sample.variances / weights.sum(axis=1)


def _correlation(groups: list[Group], deviations: Floats, distances: Floats) -> tuple[float, float]:
    """A line through what the nearest pairs fail to share, and what the next nearest do."""
    apart, both = np.zeros_like(distances), np.zeros_like(distances)
    for plans, outputs in groups:
        if len(plans) > 1 and len(outputs) > 1:
            rises = (outputs - outputs.mean(axis=0)) / deviations[plans]
            products = rises.T @ rises
            sums = products.diagonal() + products.diagonal()[:, None]
            apart[np.ix_(plans, plans)] += sums - 2 * products
            both[np.ix_(plans, plans)] += sums
    pairs = np.triu(both > 0, 1)
    if not pairs.any():
        return np.inf, 0.0
    lengths, apart, both = distances[pairs], apart[pairs], both[pairs]
    parts = [lengths <= np.quantile(lengths, share) for share in (NEAREST, 4 * NEAREST)]
    near, far = (np.average(lengths[own], weights=both[own]) for own in parts)
    lost = np.array([apart[own].sum() / both[own].sum() for own in parts])
    first, second = -np.log1p(-lost.clip(LEAST_UNSHARED, 0.99))
    fading = max(second - first, 0) / (far - near) if far > near else 0.0
    return float(max(first - fading * near, UNSHARED_PART * first)), float(fading)
