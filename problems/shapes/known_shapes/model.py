"""A model of known shape: what `diagnose` is given, and the truth by which it is judged."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint

from problems.arrays import Floats
from problems.shapes.known_means import Known, Mean, Run, unshared
from problems.shapes.noisy import NOISES

NOISE_SHARE = 0.15
"""The noise's deviation, as a share of the mean's own over the region: about 3% of its range."""


@dataclass(frozen=True, eq=False)
class KnownShape:
    name: str
    shapes: tuple[str, ...]
    """Those that count as right. With one valley, a largest gap of up to 3% of the mean's range is
    "nearly_convex", one of over 15% is "one_valley", and between them both are right."""
    cost: Mean
    """The true mean, signed so that lower is better."""
    box: tuple[float, float]
    """Of every variable."""
    optimum: ArrayLike
    noise: str
    """"none"; "added", which common random numbers cancel; "shared", which they do not;
    "independent"; or a word for what `own_run` does."""
    own_run: Run | None = None
    other_basins: float = 0.0
    """The share of the region from which small steps downhill end outside the largest basin."""
    maximize: bool = False
    integer: bool = False
    most_in_all: float | None = None
    """A declared constraint on the sum of the variables."""

    @classmethod
    def of(cls, known: Known, shape: str) -> "KnownShape":
        facts = known.mean, known.box, known.best, known.noise, known.run
        return cls(known.name, (shape,), *facts, integer=known.integer)

    @property
    def best(self) -> Floats:
        return np.asarray(self.optimum, float)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [self.box] * len(self.best)

    @property
    def options(self) -> dict[str, Any]:
        """What describes it to `diagnose` or `solve`, after `model` and `bounds`."""
        about: dict[str, Any] = {"maximize": self.maximize, "integer": self.integer}
        if self.most_in_all is not None:
            about["constraints"] = LinearConstraint([[1] * len(self.best)], ub=self.most_in_all)
        return about

    def model(self, x: Floats, rng: np.random.Generator) -> float:
        x = np.asarray(x, float)
        cost = self.own_run(x, rng) if self.own_run else self.cost(x) + self._scatter(x, rng)
        return float(-cost if self.maximize else cost)

    def mean(self, x: ArrayLike) -> Floats:
        """Of `model`, at one point or at each row."""
        cost = self.cost(np.asarray(x, float))
        return -cost if self.maximize else cost

    def allows(self, x: Floats) -> Any:
        return x.sum(axis=-1) <= (np.inf if self.most_in_all is None else self.most_in_all + 1e-9)

    def at_random(self, count: int, rng: np.random.Generator) -> Floats:
        (low, high), points = self.box, np.empty((0, len(self.best)))
        while len(points) < count:
            more = rng.uniform(low, high + self.integer, (count, len(self.best)))
            more = np.floor(more) if self.integer else more
            points = np.vstack([points, more[self.allows(more)]])
        return points[:count]

    @cached_property
    def _deviation(self) -> float:
        return NOISE_SHARE * float(self.cost(self.at_random(2000, np.random.default_rng(0))).std())

    def _scatter(self, x: Floats, rng: np.random.Generator) -> float:
        if self.noise == "none":
            return 0.0
        if self.noise == "shared":
            return self._deviation * NOISES["CRN"](2 * x / np.ptp(self.box), rng)
        source = {"added": lambda: rng, "independent": lambda: unshared(x, rng)}[self.noise]()
        return self._deviation * source.normal()


def squares(x: Floats, centre: ArrayLike = 0.0) -> Floats:
    return ((x - np.asarray(centre)) ** 2).sum(axis=-1)
