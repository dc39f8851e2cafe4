"""The runs that a surrogate adds to a check's: to fit it, and then to test it."""

import itertools

import numpy as np

from problems.arrays import Floats
from problems.statistics import Estimate, standard_error
from problems.study import Request, Study
from solvers_adapter.regression.planes import Convex
from solvers_adapter.surrogate.accuracy import Accuracy, measure_accuracy
from solvers_adapter.surrogate.surface import MOST_SLICES, Optimum, Slices

POINTS_PER_REPLICATION = 4
"""Enough to cancel the noise that they share, and few enough to see many replications."""
RUNS_PER_CORNER = 50
"""The corners are run if they are so few. Then nothing in the region is extrapolated."""
DEPTH_PER_NOISE = 20
"""A test point gets so many times the noise's share in replications, so that little is left."""
LOCAL_RADII = (0.03, 0.4)
POINTS_PER_GROUP, FEWEST_GROUPS = 5, 8
R_SQUARED_ERROR = 0.025
"""The standard error at which a test has said enough."""
FEWEST_REPLICATIONS_FOR_A_VALUE = 10
POINTS_PER_SLICE, SLICE_REPLICATIONS = 5, range(4, 61)


class FreshRuns:
    """Each method spends at most the `runs` that it is given, on replications never used before."""

    def __init__(self, study: Study) -> None:
        self.study, self.region, self.rng = study, study.region, study.generator("surrogate")
        self._spread: list[tuple[Floats, Floats]] = []

    def spread(self, runs: int) -> None:
        from scipy.stats import qmc  # Slow to import.

        dim, blocks = self.region.dim, runs // POINTS_PER_REPLICATION
        if blocks <= 0:
            return
        units = qmc.LatinHypercube(dim, seed=self.rng).random(blocks * POINTS_PER_REPLICATION)
        if 2**dim <= runs // RUNS_PER_CORNER:
            units[: 2**dim] = list(itertools.product((0, 1), repeat=dim))
        points = np.split(self.region.admit(units, self.rng), blocks)
        values = self.study.sample_each([Request(block, self._fresh(1)) for block in points])
        self._spread += [(block, row) for block, (row,) in zip(points, values, strict=True)]

    def crowd(self, best: Floats, runs: int) -> None:
        """Stars round `best`, of many sizes, with a replication each. A whole star measures that
        replication's slope, so noise in a steep direction does not spill into a flat one."""
        region, dim, requests = self.region, self.region.dim, []
        for _ in range(runs // (2 * dim + 1)):
            radius = np.exp(self.rng.uniform(*np.log(LOCAL_RADII)))
            turned = np.linalg.qr(self.rng.normal(size=(dim, dim)))[0]
            steps = np.maximum(radius, 1 / region.steps) * np.vstack(
                [0 * turned[0], turned, -turned]
            )
            requests.append(
                Request(region.pull(best, region.to_unit(best) + steps), self._fresh(1))
            )
        if requests:
            self.study.sample_each(requests)

    def test(self, fit: Convex, runs: int, most: int) -> tuple[Accuracy | None, Floats, Floats]:
        """Also the simulated means, and the predictions. It goes on past `runs`, up to `most`,
        while the R² is in doubt."""
        level_doubt, noise = self._errors_when_spread(fit)
        # The more noise there is, the fewer the points and the more their replications.
        deepest = runs // (POINTS_PER_GROUP * FEWEST_GROUPS)
        depth = (
            1 if self.study.is_exact else max(2, min(int(DEPTH_PER_NOISE * noise), deepest // 2))
        )
        if deepest < depth:
            return None, np.empty(0), np.empty(0)
        groups, values, predicted = (
            runs // depth // POINTS_PER_GROUP,
            list[Floats](),
            list[Floats](),
        )
        for _ in range(max(1, most // runs)):
            points = self.region.sample(groups * POINTS_PER_GROUP, self.rng)
            requests = [Request(group, self._fresh(depth)) for group in np.split(points, groups)]
            values += self.study.sample_each(requests)
            predicted += np.split(fit(points), groups)
            accuracy = measure_accuracy(np.array(values), np.array(predicted), level_doubt)
            if accuracy is None or accuracy.r_squared_error <= R_SQUARED_ERROR:
                break
        return accuracy, np.mean(values, axis=1).ravel(), np.ravel(predicted)

    def estimate(self, best: Floats, runs: int) -> Optimum | None:
        study, count = self.study, self.study.replications_in(runs)
        if count < study.replications_in(FEWEST_REPLICATIONS_FOR_A_VALUE):
            return None
        outputs = study.outputs(best, self._fresh(count))
        own, sides = Estimate(study.sign * outputs[:, 0]), map(Estimate, outputs.T[1:])
        return Optimum(best, own.mean, own.interval(), count, tuple(s.interval() for s in sides))

    def slices(self, fit: Convex, optimum: Optimum, runs: int) -> Slices | None:
        """Along the axes on which the fit varies most. All share their replications with the
        optimum, whose mean is known well, so that common noise drops out."""
        region, best = self.region, optimum.point
        shares = np.linspace(0.04, 0.96, POINTS_PER_SLICE if region.dim > 1 else 9)[:, None]
        lines = [
            region.pull(best, np.where(axis, shares, region.to_unit(best)))
            for axis in np.eye(region.dim, dtype=bool)
        ]
        chosen = sorted(np.argsort([-np.ptp(fit(line)) for line in lines])[:MOST_SLICES])
        points = np.vstack([best, *(lines[k] for k in chosen)])
        depth = min(runs // len(points), SLICE_REPLICATIONS[-1])
        if depth < self.study.replications_in(SLICE_REPLICATIONS[0]):
            return None
        values = self.study.sign * self.study.sample(points, self._fresh(max(depth, 2)))
        own, rises = values[:, 1:], values[:, 1:] - values[:, :1] + optimum.value
        low, high = optimum.interval or (0.0, 0.0)
        variances = [standard_error(v) ** 2 for v in (own, rises)]
        variances[1] += ((high - low) / 4) ** 2
        is_paired = variances[1].sum() < variances[0].sum()
        means, errors = (
            (rises if is_paired else own).mean(axis=0),
            np.sqrt(variances[int(is_paired)]),
        )
        axes = np.repeat(region.free[chosen], len(shares)).astype(float)
        return Slices(axes, points[1:], means, errors, depth)

    def _errors_when_spread(self, fit: Convex) -> tuple[float, float]:
        """The fit's squared error in level; and a run's own variance as a share of the fit's."""
        if len(self._spread) < FEWEST_GROUPS:
            return np.inf, 1.0
        points, values = (np.array(part) for part in zip(*self._spread, strict=True))
        heights = fit(np.vstack(list(points))).reshape(values.shape)
        levels, own = (values - heights).mean(axis=1), (values - heights).var(axis=1, ddof=1)
        level_doubt = levels.mean() ** 2 + standard_error(levels) ** 2
        return float(level_doubt), float(own.mean() / (heights.var() or own.mean() or 1.0))

    def _fresh(self, count: int) -> range:
        return self.study.fresh(count, "surrogate")
