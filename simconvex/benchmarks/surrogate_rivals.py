"""Other surrogates, for comparison. Each returns a function of rows of points."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.preprocessing import PolynomialFeatures

from problems.arrays import Floats
from problems.oracles.oracle import Oracle
from problems.regions.region import Region
from solvers_adapter.models.data import FitData
from solvers_adapter.models.held_up import HeldUp
from solvers_adapter.models.validation import fit_with_best_penalty
from solvers_adapter.regression.sample import Sample

Predictor = Callable[[Floats], Floats]

SHARED_POINTS, SHARED_REPLICATIONS = 175, 20
POINTS_TO_TUNE, POINTS_TO_FIT = 300, 2500
"""A Gaussian process's time grows as the cube of its points."""


def lim_on_shared_replications(oracle: Oracle, region: Region, seed: int) -> Predictor:
    """The usual design, on runs of its own: every point on the same few replications."""
    points = region.snap(qmc.LatinHypercube(region.dim, seed=seed).random(SHARED_POINTS))
    means = oracle.sample(points, range(SHARED_REPLICATIONS)).mean(axis=0)
    return HeldUp.of(fit_with_best_penalty(Sample.merged(points, means))[0], region)


def quadratic(runs: FitData, region: Region, *, with_levels: bool) -> Predictor:
    """By least squares; `with_levels` gives each replication a level of its own."""
    expand = PolynomialFeatures(2).fit(runs.units)
    table = np.column_stack([expand.transform(runs.units)[runs.point], runs.outputs[:, 0]])
    _, group, sizes = np.unique(runs.replication, return_inverse=True, return_counts=True)
    means = np.transpose([np.bincount(group, column) / sizes for column in table.T])
    apart = table - with_levels * means[group]
    terms = np.linalg.lstsq(apart[:, :-1], apart[:, -1], 1e-10)[0]
    terms[0] += with_levels * np.mean(means[:, -1] - means[:, :-1] @ terms)
    return lambda x: expand.transform(region.to_unit(x)) @ terms


def gaussian_process(runs: FitData, region: Region) -> Predictor:
    """On runs from as many different replications as can be."""
    turn = np.random.default_rng(0).random(len(runs.point))
    crowds = np.bincount(runs.replication)[runs.replication] * np.bincount(runs.point)[runs.point]
    order = (turn * crowds).argsort()
    x, y = runs.units[runs.point[order]], runs.outputs[order, 0]
    kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(region.dim)) + kernels.WhiteKernel(0.1)
    with warnings.catch_warnings(action="ignore"):
        tuned = GaussianProcessRegressor(kernel, normalize_y=True)
        tuned.fit(x[:POINTS_TO_TUNE], y[:POINTS_TO_TUNE])
    model = GaussianProcessRegressor(tuned.kernel_, optimizer=None, normalize_y=True)
    model.fit(x[:POINTS_TO_FIT], y[:POINTS_TO_FIT])
    return lambda points: model.predict(region.to_unit(points))
