"""Ways to scatter a positive mean without changing it.

Each draws its own settings. `size` is a typical value of the mean, for noise that is added.
"""

import hashlib
import math
import struct
from collections.abc import Callable
from statistics import NormalDist

from numpy.random import Generator

from problems.arrays import Floats
from problems.shapes.drawn.chance import log_uniform, one_of
from problems.shapes.drawn.outputs import Formula, Point, Uniforms

Mean = Callable[[Point], float]
Noise = Callable[[Generator, Mean, float], Formula]
normal_quantile = NormalDist().inv_cdf
LEAST_DEVIATION = 0.03
"""Of normal noise, as a share of `size` or of the mean. Rounding must stay finer than this."""


def unshared_uniforms(x: Floats, rng: Generator) -> Uniforms:
    """Up to eight, which differ at every x. A hash is ten times as quick as a new generator."""
    digest = hashlib.blake2b(struct.pack("d", rng.random()) + x.tobytes()).digest()
    return (((word >> 12) + 0.5) / 2**52 for word in struct.unpack("<8Q", digest)).__next__


def none(rng: Generator, mean: Mean, size: float) -> Formula:
    return Formula(mean, lambda x, u: mean(x), lambda x: [(1.0, mean(x))])


def added_normal(rng: Generator, mean: Mean, size: float) -> Formula:
    deviation = size * log_uniform(rng, LEAST_DEVIATION, 1.5)
    return Formula(mean, lambda x, u: mean(x) + deviation * normal_quantile(u()))


def proportional_normal(rng: Generator, mean: Mean, size: float) -> Formula:
    share = log_uniform(rng, LEAST_DEVIATION, 0.5)
    return Formula(mean, lambda x, u: mean(x) * (1 + share * normal_quantile(u())))


def normal(rng: Generator, mean: Mean, size: float) -> Formula:
    return one_of(rng, (added_normal, proportional_normal))(rng, mean, size)


def lognormal(rng: Generator, mean: Mean, size: float) -> Formula:
    sigma = rng.uniform(0.4, 1.5)
    return Formula(
        mean, lambda x, u: mean(x) * math.exp(sigma * (normal_quantile(u()) - sigma / 2))
    )


def pareto(rng: Generator, mean: Mean, size: float) -> Formula:
    """The variance is finite, but at the low end only just."""
    tail = rng.uniform(2.1, 4)
    return Formula(mean, lambda x, u: mean(x) * (tail - 1) * ((1 - u()) ** (-1 / tail) - 1))


def skewed(rng: Generator, mean: Mean, size: float) -> Formula:
    return one_of(rng, (lognormal, pareto))(rng, mean, size)


def rare_cost(rng: Generator, mean: Mean, size: float) -> Formula:
    """A tenth to a half of the mean comes from one replication in 10 to 200."""
    rarity, share = log_uniform(rng, 10, 200), rng.uniform(0.1, 0.5)
    usual = one_of(rng, (0.0, 0.05, 0.2))

    def sample(x: Point, u: Uniforms) -> float:
        loss = share * rarity * (u() * rarity < 1)
        return mean(x) * (1 - share + loss + usual * normal_quantile(u()))

    return Formula(mean, sample, rarity=rarity)


def zero_or_one(rng: Generator, mean: Mean, size: float) -> Formula:
    return Formula(mean, lambda x, u: float(u() < mean(x)))


def count(rng: Generator, mean: Mean, size: float) -> Formula:
    return Formula(mean, lambda x, u: float(poisson_quantile(mean(x), u())))


def poisson_quantile(rate: float, share: float) -> int:
    """For rates well under 700, beyond which the first term is lost."""
    k, term = 0, math.exp(-rate)
    while share > term > 0:
        share, k = share - term, k + 1
        term *= rate / k
    return k
