"""Convex quadratics for the loss and for each limit, and their best point in the trust region."""

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from problems.arrays import Floats
from problems.statistics import Estimate
from problems.study import Runs
from solvers_adapter.models.box import Box, Limits
from solvers_adapter.models.ellipsoid import Ellipsoid
from solvers_adapter.models.odds import Odds
from solvers_adapter.models.quadratic import Quadratic
from solvers_adapter.tails import Chance

PENALTY = 100.0
"""For breaking a limit, with each output in units of its own slope. It outweighs any gain."""
FURTHEST = 100.0
"""In the same units. A limit that is further off acts no differently, but upsets the optimiser."""
MODEL_ERROR = 0.3
"""Of the change that a model predicts between two points."""
MOST_LATTICE_MOVES = 20
SAMPLES_POOLED = 12
"""Older ones are small, or far away."""


class Level(NamedTuple):
    mean: float
    error: float
    deviation: float
    """Of one replication; 0 for a chance."""


class Models:
    """Each gives the change from the centre of the box, as it stood at the last `fit`."""

    box: Box

    def __init__(self, shape: Ellipsoid) -> None:
        self.shape, self.study = shape, shape.box.study
        self.loss, *self._means = (Quadratic(shape, k) for k in range(1 + self.study.limits))
        self.limits = list(self._means)
        self.chances: list[Chance | None] = []
        self._samples: list[tuple[Floats, Floats]] = []
        """Points, each with its excesses on replications that no other of them has had."""

    def fit(self, trials: Runs) -> None:
        self.box = replace(self.shape.box)
        self.loss.fit(trials)
        self.chances = [Chance.of(trials, k) for k in range(1, 1 + self.study.limits)]
        for k, chance in enumerate(self.chances):
            model = Odds(self.shape, 1 + k, chance.most / 2) if chance else self._means[k]
            self.limits[k] = model.fit(trials)

    def note(self, z: Floats, excesses: Floats) -> None:
        """A block gives a limit's slope, but its level takes many replications."""
        self._samples.append((self.study.in_full(z), excesses))

    def refit_chances(self) -> None:
        """To all the study's runs, since those at single points count too."""
        runs = self.study.runs
        for model in self.limits:
            if isinstance(model, Odds):
                model.fit_round(self.box, runs)

    def level(self, k: int, z: Floats) -> Level:
        """Of the k-th limit at z: its mean excess, or its log-odds over those that it allows."""
        model, chance = self.limits[k], self.chances[k]
        if isinstance(model, Odds) and chance:
            log_odds, error = model.log_odds(z)
            return Level(log_odds - special.logit(chance.most), error, 0.0)
        points, samples = zip(*self._samples[-SAMPLES_POOLED:], strict=True)
        sides = [Estimate(excesses[:, k]) for excesses in samples]
        counts, shifts = (
            np.array([side.count for side in sides]),
            model(np.array(points)) - model(z),
        )
        # The largest samples are the latest and nearest, so they say most of the noise here.
        variance = np.average([side.error**2 * side.count for side in sides], weights=counts**2)
        # Beyond the region the model is not to be trusted even where it predicts no change.
        ways = np.abs(self.box.steps(np.array(points)) - self.box.steps(z)).max(axis=1)
        misfits = MODEL_ERROR * np.maximum(np.abs(shifts), (ways - 1) * self._sizes(0.0)[1 + k])
        doubts = variance / counts + misfits**2
        weights = 1 / doubts if doubts.all() else 1.0 * (doubts == 0)
        mean = np.average([side.mean for side in sides] - shifts, weights=weights)
        error = weights.sum() ** -0.5 if doubts.all() else 0.0
        return Level(float(mean), float(error), float(np.sqrt(variance)))

    def sides(self, z: Floats) -> Floats:
        return np.array([limit(z) for limit in self.limits])

    def best(self, levels: Floats, reach: float) -> Floats:
        """Where the loss is least, with `levels` + `sides` at most 0; or else nearest to that."""
        z = self.box.best(lambda *region: self._step(levels, *region), reach)
        return self._on_the_lattice(z, levels) if self.box.study.domain.integer.any() else z

    def towards_safety(self, limits: list[int]) -> Floats:
        """A direction in radii, of length 1, along which these limits fall.

        At the best point of the edge the loss rises just where the limits fall, and its slope is
        usually far better known than theirs, so it has half of the say.
        """
        falling = -_unit(sum(_unit(self.limits[k].terms.slope) for k in limits))
        return _unit(falling + _unit(self.loss.terms.slope))

    def _sizes(self, if_flat: float = np.inf) -> Floats:
        terms = [model.terms for model in (self.loss, *self.limits)]
        sizes = np.array([np.linalg.norm(t.slope) + np.abs(t.curvature).max() for t in terms])
        return np.where(sizes > 0, sizes, if_flat)

    def _step(self, levels: Floats, limits: Limits, faces: tuple[Floats, Floats]) -> Floats:
        """The last unknown is by how much the limits are broken."""
        dim, (own, *_), sizes = len(limits[0]), self._sizes(), self._sizes()[1:]
        levels = levels.clip(-FURTHEST * sizes, FURTHEST * sizes)
        loss, terms = self.loss.terms, [limit.terms for limit in self.limits]

        def room(v: Floats) -> Floats:
            sides = (levels + np.array([limit(v[:-1]) for limit in terms])) / sizes
            return np.r_[v[-1] - sides, faces[1] - faces[0] @ v[:-1]]

        def room_slopes(v: Floats) -> Floats:
            slopes = np.array([m.slope + m.curvature @ v[:-1] for m in terms]) / sizes[:, None]
            return np.block(
                [[-slopes, np.ones((len(slopes), 1))], [-faces[0], 0 * faces[1][:, None]]]
            )

        start = np.r_[np.clip(np.zeros(dim), *limits), max(0.0, (levels / sizes).max())]
        found = optimize.minimize(
            lambda v: loss(v[:-1]) / own + PENALTY * v[-1],
            start,
            jac=lambda v: np.r_[(loss.slope + loss.curvature @ v[:-1]) / own, PENALTY],
            method="SLSQP",
            bounds=optimize.Bounds(np.r_[limits[0], 0], np.r_[limits[1], np.inf]),
            constraints={"type": "ineq", "fun": room, "jac": room_slopes},
            options={"maxiter": 200, "ftol": 1e-9},
        )
        return np.nan_to_num(found.x[:-1]).clip(*limits)

    def _on_the_lattice(self, z: Floats, levels: Floats) -> Floats:
        """Rounding may have broken a limit, or left room under one."""
        domain, sizes = self.box.study.domain, self._sizes()
        singles = np.eye(len(z))[domain.integer]
        singles = np.vstack([0 * z, singles, -singles])
        moves = np.array([0 * z, *(a + b for a, b in itertools.combinations(singles, 2))])
        for _ in range(MOST_LATTICE_MOVES):
            near = z + moves
            sides = ((levels[:, None] + self.sides(near)) / sizes[1:, None]).max(axis=0).clip(0)
            merits = self.loss(near) / sizes[0] + PENALTY**2 * sides
            merits[1:][np.abs(self.box.steps(near[1:])).max(axis=1) > 2] = np.inf
            best = next((k for k in merits.argsort(kind="stable") if domain.allows(near[k])), 0)
            if best == 0:
                break
            z = near[best]
        return z


def own_sizes(box: Box) -> Floats:
    """Each variable's value, or its distance to a bound if that is less."""
    domain = box.study.domain
    return np.abs([box.centre, box.centre - domain.lower, box.centre - domain.upper]).min(axis=0)


def _unit(vector: Any) -> Floats:
    return vector / (np.linalg.norm(vector) or 1.0)
