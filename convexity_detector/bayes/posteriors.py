"""Posteriors for the true values at the design points (§4).

Each is a value: `updated` takes replications, one a row, and returns the next posterior.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from convexity_detector.bayes.belief import Belief, square_root
from problems.arrays import EPSILON, Floats
from problems.errors import InputError
from problems.validation import choose, finite_array, finite_number

Covariance = ArrayLike | Callable[[Floats], Floats]


class Posterior(Protocol):
    @property
    def missing(self) -> int:
        """How many more observations are needed before there is a belief."""

    def updated(self, observations: Floats) -> Self: ...

    def belief(self) -> Belief: ...


@dataclass(frozen=True, eq=False)
class Moments:
    """A count, a mean, and the sum of squares about it as rootᵀ root.

    Keeping the root keeps twice the digits, which is what tells a rank of 1 from one of 9.
    """

    count: float
    mean: Floats
    root: Floats

    @classmethod
    def empty(cls, size: int) -> Self:
        return cls(0, np.zeros(size), np.empty((0, size)))

    def updated(self, observations: Floats) -> "Moments":
        """Equation (4), with κ as the count and Ξ as the sum of squares."""
        added, mean = len(observations), observations.mean(axis=0)
        count = self.count + added
        shift = np.sqrt(self.count * added / count) * (mean - self.mean)
        root = np.asarray(np.linalg.qr(np.vstack([self.root, observations - mean, shift]), "r"))
        return Moments(count, self.mean + added / count * (mean - self.mean), root)

    def factor(self) -> Floats:
        """A square root of the sum of squares, without the directions that are rounding error."""
        _, singular, directions = np.linalg.svd(self.root, full_matrices=False)
        size = np.sqrt(self.count) * np.linalg.norm(self.mean) + singular.max()
        kept = singular > 16 * EPSILON * size
        return directions[kept].T * singular[kept]


@dataclass(frozen=True)
class StudentPosterior:
    """The default: t with n − 1 degrees of freedom and scale S / n, S the sample covariance.

    Every contrast gets its usual t law, at any rank and any n ≥ 2.
    """

    moments: Moments

    @property
    def missing(self) -> int:
        return max(0, 2 - int(self.moments.count))

    def updated(self, observations: Floats) -> Self:
        return replace(self, moments=self.moments.updated(observations))

    def belief(self) -> Belief:
        n = self.moments.count
        return Belief(self.moments.mean, self.moments.factor() / np.sqrt(n * (n - 1)), n - 1)


@dataclass(frozen=True)
class WishartPosterior:
    """Normal-inverse-Wishart (§4.2): t with ν − r + 1 degrees of freedom, equation (5).

    Under Jeffreys' prior ν = n − 1, and r + 1 replications are needed. When the sum of squares
    is singular, its rank stands for r.
    """

    moments: Moments
    nu: float = -1

    @property
    def missing(self) -> int:
        return max(0, int(np.floor(len(self.moments.mean) - self.nu - 1)) + 1)

    def updated(self, observations: Floats) -> Self:
        return type(self)(self.moments.updated(observations), self.nu + len(observations))

    def belief(self) -> Belief:
        factor = self.moments.factor()
        df = self.nu - factor.shape[1] + 1
        return Belief(self.moments.mean, factor / np.sqrt(self.moments.count * df), df)


@dataclass(frozen=True, eq=False)
class NormalPosterior:
    """Known sampling covariance Γ = noise noiseᵀ (§4.1), with a flat prior or a normal one."""

    noise: Floats
    total: Floats
    count: int = 0
    prior: Belief | None = None

    @property
    def missing(self) -> int:
        return int(self.count == 0)

    def updated(self, observations: Floats) -> Self:
        total = self.total + observations.sum(axis=0)
        return replace(self, total=total, count=self.count + len(observations))

    def belief(self) -> Belief:
        mean, factor = self.total / self.count, self.noise / np.sqrt(self.count)
        if self.prior is None:
            return Belief(mean, factor)
        # Equation (1) in gain form, which needs neither covariance to be invertible.
        both = np.hstack([self.prior.factor, factor])
        gain = self.prior.factor @ np.linalg.pinv(both)[: self.prior.rank]
        root = np.hstack([self.prior.factor - gain @ self.prior.factor, gain @ factor])
        mean = self.prior.mean + gain @ (mean - self.prior.mean)
        return Belief(mean, square_root(root @ root.T, len(mean)))


@dataclass(frozen=True)
class Prior:
    """An informative prior: the true values are about `mean`, give or take `cov`.

    `mean` is a number, a vector or a function of the points; `cov` is a variance, a matrix or a
    function of the points. For the Wishart posterior the prior is worth `weight` observations:
    κ₀ = weight, ν₀ = r + 1 + weight and Ξ₀ = weight² cov, so that `cov` is still its covariance.
    """

    mean: ArrayLike | Callable[[Floats], Floats]
    cov: Covariance
    weight: float = 1.0

    def on(self, points: Floats) -> Belief:
        mean = finite_array(
            "the prior mean", self.mean(points) if callable(self.mean) else self.mean
        )
        if mean.shape not in ((), (len(points),)):
            raise InputError(
                f"the prior mean must be one number or {len(points)}, not {mean.shape}"
            )
        return Belief(mean + np.zeros(len(points)), _factor(self.cov, points, "the prior cov"))


def _factor(covariance: Covariance, points: Floats, name: str) -> Floats:
    matrix = finite_array(name, covariance(points) if callable(covariance) else covariance)
    return square_root(
        matrix * np.eye(len(points)) if matrix.ndim == 0 else matrix, len(points), name
    )


POSTERIORS = {"t": StudentPosterior, "wishart": WishartPosterior, "known": NormalPosterior}


def make_posterior(
    name: str,
    points: Floats,
    *,
    covariance: Covariance | None = None,
    prior: Prior | None = None,
    batch: int = 1,
) -> Posterior:
    """A posterior before any data. `covariance` is that of one replication, not of a batch."""
    kind, size = choose("posterior", name, POSTERIORS), len(points)
    if kind is NormalPosterior:
        if covariance is None:
            raise InputError(
                "the 'known' posterior needs the covariance of a replication; "
                "give covariance=, or --variance on the command line"
            )
        noise = _factor(covariance, points, "covariance") / np.sqrt(batch)
        return NormalPosterior(noise, np.zeros(size), prior=prior.on(points) if prior else None)
    if covariance is not None:
        raise InputError(
            f"the {name!r} posterior estimates the covariance; choose 'known' to give it"
        )
    if prior is None:
        empty = Moments.empty(size)
        return StudentPosterior(empty) if kind is StudentPosterior else WishartPosterior(empty)
    if kind is StudentPosterior:
        raise InputError("the 't' posterior takes no prior; choose 'wishart' or 'known'")
    belief, weight = (
        prior.on(points),
        finite_number("the prior weight", prior.weight, positive=True),
    )
    return WishartPosterior(
        Moments(weight, belief.mean, weight * belief.factor.T), size + 1 + weight
    )
