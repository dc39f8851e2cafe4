"""The truths by which `bench claims` judges, against simulation and brute force."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

from problems.shapes.drawn import noise
from problems.shapes.drawn.families import FAMILIES
from problems.shapes.drawn.outputs import SIDE

EVERY_FAMILY = pytest.mark.parametrize("name", FAMILIES)
ERRORS = 4.5
"""Standard errors. Some 300 means are compared, so a chance failure is about 1 in 500."""


def models(name, count):
    seeds = np.random.SeedSequence(list(name.encode())).spawn(count)
    return [FAMILIES[name].draw(np.random.default_rng(seed)) for seed in seeds]


def simulated(model, x, runs, rng):
    """A row for each run, and a column for each output."""
    results = [model.run(x, rng) for _ in range(runs)]
    return np.array([list(r.values()) if model.limited else [r] for r in results])


def grid(model, points):
    dim = len(model.units)
    side = np.linspace(0, SIDE, 11 if model.integer else round(points ** (1 / dim)))
    return np.array(list(product(side, repeat=dim))) * model.units


def unrounded_cost(model, x):
    return model.objective.formula.mean((x / model.units).tolist())


def is_allowed(model, x):
    point = (x / model.units).tolist()
    if model.rule and np.dot(model.rule.weights, point) < model.rule.least:
        return False
    return all(limit.formula.mean(point) <= limit.level for _, limit in model.limited)


@EVERY_FAMILY
def test_means_agree_with_simulation(name):
    rng, runs = np.random.default_rng(0), 6000
    for model in models(name, 6):
        x = rng.uniform(0, SIDE / 2, len(model.units)) * model.units
        values, means = simulated(model, x, runs, rng), model.means(x)
        for output, column in zip(model.outputs, values.T, strict=True):
            mean = means[output.name]
            # A sample with no event has no spread, so allow for a few events too.
            unseen = output.unit / runs if output.formula.outcomes is None else 0
            error = column.std() / math.sqrt(runs) + unseen
            assert column.mean() == pytest.approx(mean, abs=ERRORS * error + 1e-11 * abs(mean))


@pytest.mark.parametrize("kind", [noise.normal, noise.lognormal, noise.pareto, noise.count])
def test_noise_keeps_the_mean_far_into_its_tail(kind):
    """Simulation is a weak test of a heavy tail; integration is a sharp one."""
    edges = 1 - np.geomspace(1, 1e-13, 40_001)
    for seed in range(3):
        formula = kind(np.random.default_rng(seed), lambda x: 2.0, 2.0)
        values = [formula.sample([], lambda u=u: u) for u in (edges[1:] + edges[:-1]) / 2]
        assert np.diff(edges) @ values == pytest.approx(2, rel=1e-3)


@EVERY_FAMILY
def test_no_point_of_a_grid_beats_the_best(name):
    for model in models(name, 12):
        allowed = [x for x in grid(model, 700) if is_allowed(model, x)]
        if model.best is None:
            assert model.nearness == "unattainable"
            assert not allowed
            assert not is_allowed(model, model.side * model.units)
            continue
        best, (lower, upper) = model.best, np.transpose(model.bounds)
        assert ((lower <= best) & (best <= upper * (1 + 1e-12))).all()
        assert model.meets_limits(best)
        assert model.gap(best) == 0
        assert model.gap(SIDE * model.units) == pytest.approx(1, abs=0.1)  # Rounding apart.
        if not model.integer:  # Convexity makes the points nearby the sharper test.
            steps = np.random.default_rng(0).normal(0, 0.02, (100, len(best))) * model.units
            allowed += [x for x in (best + steps).clip(lower, upper) if is_allowed(model, x)]
        least = min(unrounded_cost(model, x) for x in allowed)
        assert unrounded_cost(model, best) <= least * (1 + 1e-6)


@EVERY_FAMILY
def test_means_are_convex_before_rounding(name):
    rng = np.random.default_rng(0)
    for model in models(name, 12):
        for output, side in product(model.outputs, (SIDE, model.side)):
            mean = output.formula.mean
            for a, b in rng.uniform(0, side, (10, 2, len(model.units))):
                chord = (mean(a.tolist()) + mean(b.tolist())) / 2
                assert mean(((a + b) / 2).tolist()) <= chord * (1 + 1e-12)


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.levels])
def test_limits_are_as_near_as_they_are_called(name):
    for model in models(name, 40):
        _, first = model.limited[0]
        assert is_allowed(model, model.cheapest * model.units) == (model.nearness == "slack")
        assert first.formula.mean([0.0] * len(model.units)) <= first.top
        if model.nearness in ("barely attainable", "unattainable"):
            assert (model.room > 0) == (model.nearness == "barely attainable")
            assert abs(1 - first.formula.mean([SIDE] * len(model.units)) / first.level) < 0.6


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.rounding])
def test_rounded_outputs_are_short_to_print_and_keep_their_limits(name):
    rng = np.random.default_rng(0)
    for model in models(name, 20):
        values = simulated(model, rng.uniform(0, SIDE, len(model.units)) * model.units, 5, rng)
        assert all(float(f"{value:.7g}") == value for value in values.ravel())
        for output, limit in model.limited:
            assert output.shown(limit.level) == pytest.approx(
                output.unrounded(limit.level), 1e-12, 0
            )


def test_unshared_numbers_are_uniform_and_unrelated_between_points():
    points, runs = np.array([[1.0], [1 + 1e-15]]), 2000
    first, second = (
        [noise.unshared_uniforms(x, np.random.default_rng(k))() for k in range(runs)]
        for x in points
    )
    assert stats.kstest(first, "uniform").pvalue > 0.001
    assert abs(np.corrcoef(first, second)[0, 1]) < ERRORS / math.sqrt(runs)
