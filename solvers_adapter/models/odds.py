"""A limit on a chance, as a convex quadratic in its log-odds round one point.

A rare event shows in few replications, so differences between points are mostly 0. Its odds fall
by a steady factor with each step, though, so the runs where it is common show where it is rare.
"""

from dataclasses import replace
from typing import Self

import numpy as np
from scipy import special

from problems.arrays import Floats
from problems.study import Runs
from solvers_adapter.models.box import Box
from solvers_adapter.models.ellipsoid import Ellipsoid
from solvers_adapter.models.quadratic import Quadratic, Terms, products

WIDTH = 1.2
"""In radii: the standard deviation of the bell that weights the runs by their distance."""
LEVEL, SLOPE, BEND, CROSS = 10.0, 3.0, 0.7, 0.4
"""Prior standard deviations of the coefficients. They keep the fit finite where no event, or
nothing else, has been seen."""
MOST_VARIABLES_CROSSED = 8
NEWTON_STEPS, LONGEST_STEP = 25, 2.0


class Odds(Quadratic):
    """It gives the change in log-odds from the centre."""

    def __init__(self, shape: Ellipsoid, output: int, expected: float) -> None:
        """`expected` is the chance to assume before any run."""
        super().__init__(shape, output)
        self._expected = expected

    def fit(self, runs: Runs) -> Self:
        """By logistic regression. The output must have two values, on either side of 0."""
        return self.fit_round(self.shape.box, runs)

    def fit_round(self, box: Box, runs: Runs) -> Self:
        self.box = replace(box)
        steps, dim = self.box.steps(runs.points), self.shape.dim
        self._pairs = pairs = products(dim, 2, dim <= MOST_VARIABLES_CROSSED)
        bends = np.where(pairs[:, 0] == pairs[:, 1], BEND, CROSS)
        doubt = np.r_[LEVEL, np.full(dim, SLOPE), bends]
        weights = np.exp(-(steps**2).sum(axis=1) / (2 * WIDTH**2))
        rows = self._features(steps) * (weights > 1e-9)[:, None]
        happened = runs.outputs[:, self.output] > 0
        # The runs of one replication share their luck, so each says less than a run by itself.
        group = np.unique(runs.replication, return_inverse=True)[1]
        worth = np.bincount(group)[group] ** -0.5
        counts, events = np.bincount(runs.point, worth), np.bincount(runs.point, worth * happened)
        prior = np.r_[special.logit(self._expected), np.zeros(len(doubt) - 1)]
        terms = prior.copy()
        for _ in range(NEWTON_STEPS):
            chances = special.expit(rows @ terms)
            spread = weights * counts * chances * (1 - chances)
            precision = rows.T @ (rows * spread[:, None]) + np.diag(doubt**-2)
            pull = rows.T @ (weights * (events - counts * chances)) - (terms - prior) / doubt**2
            step = np.linalg.solve(precision, pull)
            terms += step / max(1.0, np.abs(step).max() / LONGEST_STEP)
            if np.abs(step).max() < 1e-4:
                break
        # For the same reason, a replication's scores are summed before they are squared.
        scores = (weights[:, None] * rows)[runs.point] * (worth * (happened - chances[runs.point]))[
            :, None
        ]
        summed = np.column_stack([np.bincount(group, column) for column in scores.T])
        inverse = np.linalg.inv(precision)
        self._covariances = inverse, inverse @ summed.T @ summed @ inverse
        fitted = np.zeros((dim, dim))
        fitted[*pairs.T] = fitted[*pairs.T[::-1]] = terms[1 + dim :]
        values, vectors = np.linalg.eigh(fitted)
        convex = (vectors * values.clip(0)) @ vectors.T
        self.terms = Terms(terms[1 : 1 + dim], convex, fitted, float(weights @ counts), 0.0)
        self._coefficients = terms
        return self

    @property
    def signal(self) -> float:
        """The typical slope in its standard errors, less what noise alone would give."""
        variances = np.max([c.diagonal() for c in self._covariances], axis=0)[
            1 : 1 + self.shape.dim
        ]
        return float(np.sqrt(max((self.terms.slope**2).sum() / variances.sum() - 1, 0)))

    def log_odds(self, z: Floats) -> tuple[float, float]:
        """At one point, as fitted and not made convex; and their standard error."""
        (row,) = self._features(self.box.steps(z)[None])
        error = np.sqrt(max(row @ covariance @ row for covariance in self._covariances))
        return float(row @ self._coefficients), float(error)

    def _features(self, steps: Floats) -> Floats:
        pairs = self._pairs
        second = steps[:, pairs].prod(axis=2) / (1 + (pairs[:, 0] == pairs[:, 1]))
        return np.column_stack([np.ones(len(steps)), steps, second])
