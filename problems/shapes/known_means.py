"""Convex models whose true means are known, for judging surrogates and solvers."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from problems.arrays import Floats

Mean = Callable[[Floats], Floats]
"""Of one point, or of each row."""
Run = Callable[[Floats, np.random.Generator], float]


@dataclass(frozen=True, eq=False)
class Known:
    name: str
    noise: str
    run: Run
    mean: Mean
    box: tuple[float, float]
    """Of every variable."""
    start: Floats
    best: Floats
    integer: bool = False

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [self.box] * len(self.start)

    @property
    def starting_gap(self) -> float:
        return float(self.mean(self.start) - self.mean(self.best))

    def gap(self, x: Floats) -> float:
        """As a share of the starting gap."""
        return float(self.mean(np.asarray(x, float)) - self.mean(self.best)) / self.starting_gap


Model = Known | str
"""Or the name of a problem, whose mean must be simulated."""


def name_of(model: Model) -> str:
    return model if isinstance(model, str) else model.name


def unshared(x: Floats, rng: np.random.Generator) -> np.random.Generator:
    """A generator that differs at every x, so that common random numbers cancel nothing."""
    return np.random.default_rng([int(rng.integers(2**32)), zlib.crc32(x.tobytes())])


def with_independent_noise(mean: Mean, deviation: float) -> Run:
    return lambda x, rng: float(mean(x) + deviation * unshared(x, rng).normal())


def in_cents(model: Known) -> Known:
    def run(x: Floats, rng: np.random.Generator) -> float:
        return round(model.run(x, rng), 2)

    return replace(model, name=f"{model.name}, in cents", run=run)


def unshared_instead(model: Known, share: float) -> Known:
    """With independent noise of this `share` of the starting gap in place of its own."""
    run = with_independent_noise(model.mean, share * model.starting_gap)
    return replace(model, noise="independent", run=run)


def offset(dim: int, seed: int, size: float = 3.0) -> Floats:
    return np.random.default_rng(seed).uniform(-size, size, dim)


def rotation(dim: int, seed: int) -> Floats:
    from scipy.stats import ortho_group  # Slow to import.

    return ortho_group.rvs(dim, random_state=seed) if dim > 1 else np.ones((1, 1))


def expected_excess(mean: Floats, deviation: Floats | float) -> Floats:
    """E max(Z, 0) for a normal Z."""
    z = mean / deviation
    return mean * special.ndtr(z) + deviation * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def newsvendor(dim: int) -> Known:
    """Products with normal demands. It starts at their means."""
    draw = np.random.default_rng(dim).uniform
    demand, penalty = draw(30, 120, dim), draw(2, 9, dim)
    return _newsvendor(f"newsvendor {dim}", demand, 0.25 * demand, penalty, 250)


def dear_shortage() -> Known:
    """At its optimum, most of the cost's variance comes from one replication in a hundred."""
    demand, deviation, penalty = np.array([[100.0], [30.0], [99.0]])
    return _newsvendor("dear shortage 1", demand, deviation, penalty, 200)


def _newsvendor(name: str, demand: Floats, deviation: Floats, penalty: Floats, top: int) -> Known:
    def run(x: Floats, rng: np.random.Generator) -> float:
        left = x - demand - deviation * rng.normal(size=len(demand))
        return float(np.maximum(left, -penalty * left).sum())

    def mean(x: Floats) -> Floats:
        short = expected_excess(demand - x, deviation)
        return (x - demand + (1 + penalty) * short).sum(axis=-1)

    best = demand + deviation * special.ndtri(penalty / (penalty + 1))
    return Known(name, "CRN, kinked", run, mean, (0, top), demand, best)


def valley(dim: int, *, independent: float = 0.0, steepest: float = 10**1.5) -> Known:
    """A turned quadratic. Its optimum shifts at random, or else it has `independent` noise of this
    share of the starting gap."""
    root, best = np.geomspace(1, steepest, dim)[:, None] * rotation(dim, 2), offset(dim, 2)
    level = 0.0 if independent else 0.09 * np.sum(root**2)

    def mean(x: Floats) -> Floats:
        return (((x - best) @ root.T) ** 2).sum(axis=-1) + level

    def shifted(x: Floats, rng: np.random.Generator) -> float:
        return float(np.sum((root @ (x - best - 0.3 * rng.normal(size=dim))) ** 2))

    start = np.zeros(dim)
    noisy = with_independent_noise(mean, independent * float(mean(start)))
    run, noise = (noisy, "independent") if independent else (shifted, "CRN")
    return Known(
        f"{'valley' if steepest > 5 else 'bowl'} {dim}", noise, run, mean, (-5, 5), start, best
    )


def highest_plane(dim: int, count: int) -> Known:
    """The slopes sum to zero, so no direction lowers every plane."""
    slopes, best = np.random.default_rng(5).normal(size=(count, dim)), offset(dim, 5)
    slopes -= slopes.mean(axis=0)

    def mean(x: Floats) -> Floats:
        return ((x - best) @ slopes.T).max(axis=-1)

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float(mean(x) + rng.normal())

    return Known(f"highest plane {dim}", "CRN cancels it", run, mean, (-5, 5), np.zeros(dim), best)


def cone(dim: int) -> Known:
    best = offset(dim, 7)

    def mean(x: Floats) -> Floats:
        return np.linalg.norm(x - best, axis=-1)

    run = with_independent_noise(mean, 0.3)
    return Known(f"cone {dim}", "independent", run, mean, (-5, 5), np.full(dim, 4.0), best)


def turned_kinks(dim: int) -> Known:
    """Absolute deviations from a random target, along turned axes."""
    axes, best = rotation(dim, 3), offset(dim, 3)

    def mean(x: Floats) -> Floats:
        z = (x - best) @ axes.T
        return (2 * expected_excess(z, 0.2) - z).sum(axis=-1)

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float(np.abs(axes @ (x - best) + 0.2 * rng.normal(size=dim)).sum())

    return Known(f"turned kinks {dim}", "CRN, kinked", run, mean, (-5, 5), np.zeros(dim), best)


def exponentials(dim: int) -> Known:
    """Lopsided, with lognormal noise in proportion to the cost."""
    axes, best = rotation(dim, 4), offset(dim, 4, 1.0)

    def mean(x: Floats) -> Floats:
        z = 0.8 * (x - best) @ axes.T
        return (np.exp(z) - z).sum(axis=-1)

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float(mean(x) * unshared(x, rng).lognormal(-0.02, 0.2))

    start = np.full(dim, -1.8)
    return Known(f"exponentials {dim}", "independent, skewed", run, mean, (-2, 2), start, best)


def congestion(dim: int) -> Known:
    """Capacity costs 1 a unit, and each station's exponential delay falls as 1 / capacity."""
    load = np.random.default_rng(6).uniform(1, 12, dim)

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float(np.sum(x + load * rng.exponential(size=dim) / x))

    def mean(x: Floats) -> Floats:
        return (x + load / x).sum(axis=-1)

    start = np.full(dim, 8.0)
    return Known(f"congestion {dim}", "CRN, skewed", run, mean, (0.5, 10), start, np.sqrt(load))


def against_bounds(dim: int) -> Known:
    """Half of the variables have their optimum on a bound."""
    centre = np.where(np.arange(dim) % 2, offset(dim, 9), -6.5)

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float(np.sum((x - centre - rng.normal(size=dim)) ** 2))

    def mean(x: Floats) -> Floats:
        return ((x - centre) ** 2 + 1).sum(axis=-1)

    return Known(f"on bounds {dim}", "CRN", run, mean, (-5, 5), np.zeros(dim), centre.clip(-5, 5))


def rare_cost() -> Known:
    """Protection costs 1 a unit; one replication in fifty has a disaster."""
    damage = np.array([200, 400, 800, 1600, 3200.0])

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float(x.sum() + (rng.random() < 0.02) * (damage @ np.exp(-x)))

    def mean(x: Floats) -> Floats:
        return x.sum(axis=-1) + 0.02 * (np.exp(-x) @ damage)

    start, best = np.full(5, 7.0), np.log(0.02 * damage)
    return Known("rare cost 5", "CRN, 1 in 50", run, mean, (0, 10), start, best)


def lot_sizes(periods: int) -> Known:
    """Whole orders against normal demands. Stock and backlog both carry over."""
    draw = np.random.default_rng(periods).uniform
    demand, backlog = draw(10, 40, periods).round(), 6.0
    deviation = 0.25 * demand
    spread = np.sqrt(np.cumsum(deviation**2))

    def run(x: Floats, rng: np.random.Generator) -> float:
        stock = np.cumsum(x - demand - deviation * rng.normal(size=periods))
        return float(np.maximum(stock, -backlog * stock).sum())

    def mean(x: Floats) -> Floats:
        stock = np.cumsum(x - demand, axis=-1)
        return (stock + (1 + backlog) * expected_excess(-stock, spread)).sum(axis=-1)

    # Each period's cost depends on its own stock alone, so each stock is rounded by itself.
    below = np.floor(spread * special.ndtri(backlog / (backlog + 1))) + np.array([[0], [1]])
    costs = below + (1 + backlog) * expected_excess(-below, spread)
    best = demand + np.diff(below[0] + costs.argmin(axis=0), prepend=0)
    return Known(f"lot sizes {periods}", "CRN, kinked", run, mean, (0, 80), demand, best, True)


def solver_suite() -> list[Known]:
    return [
        dear_shortage(),
        newsvendor(2),
        newsvendor(10),
        newsvendor(40),
        highest_plane(3, 7),
        highest_plane(10, 25),
        turned_kinks(8),
        cone(3),
        valley(6),
        valley(13),
        valley(30),
        valley(5, independent=0.05),
        valley(20, independent=0.02, steepest=3),
        exponentials(4),
        congestion(12),
        against_bounds(10),
        lot_sizes(8),
        rare_cost(),
    ]
