"""A smooth fit to a survey, on which chords can be tried for nothing."""

import numpy as np
from scipy.spatial.distance import cdist

from convexity_detector.search import proposals
from convexity_detector.search.chords import promise
from convexity_detector.search.survey import Quadratic, Survey, descend_in_cube
from problems.arrays import Floats, Ints
from problems.regions.region import Region

MOST_DIMENSIONS_FOR_BUMPS = 6
"""In more, so few bumps are each as wide as the region."""
MOST_BUMPS = 200
"""The fit's time grows with the cube of its terms."""
POLYNOMIAL_DEGREES = range(3, 9)
"""Beyond the quadratic: enough for a few wells along one variable."""
CLIMBERS = 40
"""Chords that climb at once, so that some end on different bends."""
SHORTEST_CHORD = 0.1
"""Of the region's width. The fit is too smooth to say anything of shorter ones."""
COUPLING_ERRORS = 3
"""By which a term in two variables must stand out, since there are some d² of them."""
MEAN_SQUARE = 0.4
"""Of a standardised coordinate in a survey."""
SHARES = np.array([0.25, 0.5, 0.75])
"""Where along a chord its gap is taken."""


class Emulator:
    """A quadratic, plus a ridge fit of what it leaves: a polynomial in each variable, the pairs
    that stand out and, in few dimensions, Gaussian bumps.

    The ridge is chosen by generalised cross-validation.
    """

    def __init__(self, data: Survey, *, interactions: bool) -> None:
        self.quadratic = Quadratic.fit(data, interactions=interactions)
        count, dim = data.units.shape
        bumps = min(MOST_BUMPS, 12**dim, count // 10) if dim <= MOST_DIMENSIONS_FOR_BUMPS else 0
        self._centres = self._standard(data.units[:bumps])
        self._bump_width = 1.6 / max(bumps, 1) ** (1 / dim)
        leftover = data.within_blocks(data.values - self.quadratic(data.units))
        self._couplings = _couplings(self._standard(data.units), leftover)
        features = data.within_blocks(self._features(data.units))
        self._weights = _ridge(features, leftover)
        self.residuals = leftover - features @ self._weights

    def __call__(self, units: Floats) -> Floats:
        return self.quadratic(units) + self._features(units) @ self._weights

    def saddles(self, count: int) -> Floats:
        """Chords through the middle along the quadratic's least convex directions."""
        fit = self.quadratic
        vectors = np.linalg.eigh(fit.curvature)[1].T[:count]
        straight = vectors / np.abs(vectors).max(axis=1, keepdims=True)
        # Bending a direction towards a corner lengthens the chord, and may deepen its gap.
        bent = descend_in_cube(0 * fit.slope, fit.curvature, np.clip(2 * straight, -1, 1), sweeps=3)
        halves = np.stack([bent, np.clip(1.6 * straight, -1, 1), straight], axis=1)
        halves = halves.reshape(-1, 1, len(fit.slope)) * fit.half_width
        return np.clip(fit.middle + halves * [[-1], [1]], 0, 1)

    def least_convex(
        self, region: Region, seeds: Floats, effort: float, rng: np.random.Generator
    ) -> Floats:
        """The best of `seeds` after hill-climbing on the fit, most promising first. `effort` is
        from 0 to 1."""
        scores = self._promise(seeds)
        best = np.argsort(-scores)[:CLIMBERS]
        ends, scores = seeds[best], scores[best]
        for _ in range(int(effort * min(40 + 8 * region.dim, 200))):
            trials = proposals.mutate(ends, rng)
            trial_scores = self._promise(trials)
            better = trial_scores > scores
            if region.anchors is not None:
                points = region.snap(trials[better].reshape(-1, region.dim))
                better[better] = region.contains(points).reshape(-1, 2).all(axis=1)
            ends[better], scores[better] = trials[better], trial_scores[better]
        return ends[np.argsort(-scores)]

    def _promise(self, ends: Floats) -> Floats:
        way = ends[:, 1] - ends[:, 0]
        along = ends[:, :1] + np.array([0, *SHARES, 1])[:, None] * way[:, None]
        values = self(along.reshape(-1, way.shape[1])).reshape(len(ends), -1)
        gaps = values[:, 1:-1] - (1 - SHARES) * values[:, :1] - SHARES * values[:, -1:]
        lengths = (way**2).sum(axis=1)
        return np.where(lengths < SHORTEST_CHORD**2, -np.inf, promise(gaps.max(axis=1), lengths))

    def _standard(self, units: Floats) -> Floats:
        return (units - self.quadratic.middle) / self.quadratic.half_width

    def _features(self, units: Floats) -> Floats:
        z = np.clip(self._standard(units), -1, 1)
        degrees = np.array(POLYNOMIAL_DEGREES)
        # Higher degrees are scaled down, so that the ridge holds them back more.
        waves = (
            np.polynomial.legendre.legvander(z, degrees[-1])[:, :, degrees] * (2 / degrees) ** 0.5
        )
        bumps = np.exp(-cdist(z, self._centres, "sqeuclidean") / (2 * self._bump_width**2))
        squares, (first, second) = z**2 - MEAN_SQUARE, self._couplings
        coupled = 4 * squares[:, first] * np.hstack([z, squares])[:, second]
        return np.hstack([waves.reshape(len(z), -1), bumps, coupled])


def _couplings(z: Floats, leftover: Floats) -> tuple[Ints, Ints]:
    """The terms z_i² z_j and z_i² z_j² that stand out: one variable sets another's curvature.

    Returns i, and j or d + j for the second kind.
    """
    squares, dim = z**2 - MEAN_SQUARE, z.shape[1]
    partners = np.hstack([z, squares])
    size = np.sqrt((squares**2).T @ partners**2) * leftover.std()
    scores = np.abs(squares.T @ (partners * leftover[:, None])) / np.maximum(size, 1e-300)
    scores *= np.hstack([1 - np.eye(dim), np.triu(np.ones((dim, dim)), 1)])
    strongest = np.argsort(-scores, axis=None)[
        : min(3 * dim, int((scores > COUPLING_ERRORS).sum()))
    ]
    return strongest // (2 * dim), strongest % (2 * dim)


def _ridge(features: Floats, targets: Floats) -> Floats:
    squares, axes = np.linalg.eigh(features.T @ features)
    squares, projected = np.maximum(squares, 0), axes.T @ (features.T @ targets)
    ridges = (squares[-1] + 1e-12) * np.logspace(-7, 2, 28)[:, None]
    explained = (projected**2 * (squares + 2 * ridges) / (squares + ridges) ** 2).sum(axis=1)
    freedom = np.maximum(0.9 * len(targets) - (squares / (squares + ridges)).sum(axis=1), 1)
    ridge = ridges[np.argmin((targets @ targets - explained) / freedom**2)]
    return axes @ (projected / (squares + ridge))
