"""The truths by which `bench claims` judges plans."""

import numpy as np
import pytest
from scipy import stats

from problems.shapes.drawn.families import FAMILIES
from problems.shapes.drawn.plan_families import PLAN_FAMILIES

BY_NAME = {family.name.removeprefix("plans, "): family for family in PLAN_FAMILIES}
EVERY_FAMILY = pytest.mark.parametrize("name", BY_NAME)


def models(name, count):
    return [BY_NAME[name].draw(np.random.default_rng(seed)) for seed in range(count)]


def differences(study, order):
    """Of every limit's excess, along every whole variable, with no declared constraint."""
    points = np.stack(np.meshgrid(*study.space.axes, indexing="ij"), axis=-1)
    means = study.means(points.reshape(-1, points.shape[-1]))
    excesses = study.excesses(means).reshape(-1, *points.shape[:-1])
    whole = np.flatnonzero(~study.space.named)
    return np.concatenate([np.diff(excesses, order, axis=k + 1).ravel() for k in whole])


@EVERY_FAMILY
def test_means_agree_with_simulation(name):
    rng = np.random.default_rng(0)
    for model in models(name, 3):
        plan = model.study.best_plans[0]
        runs = [model.run(plan, rng) for _ in range(2000)]
        for output, mean in model.study.means_of(plan).items():
            values = [run[output] for run in runs]
            assert np.mean(values) == pytest.approx(mean, abs=4.5 * stats.sem(values) + 1e-9)


@EVERY_FAMILY
def test_some_plan_meets_the_limits_and_none_beats_the_best(name):
    for model in models(name, 15):
        assert model.meets_limits(model.best)
        assert model.gap(model.best) == model.gain_of_best_neighbour(model.best) == 0
        assert model.room > 0 < model.gap_scale
        for x in model.study.space.at_random(np.random.default_rng(0), 30):
            assert not model.meets_limits(x) or 0 <= model.gap(x) <= 1 + 1e-9
            assert model.gain_of_best_neighbour(x) <= max(model.gap(x), 0) * model.gap_scale + 1e-9


@pytest.mark.parametrize("name", ["monotone", "monotone but not convex"])
def test_more_never_hurts_where_it_is_said_not_to(name):
    assert all(differences(model.study, 1).max() <= 1e-12 for model in models(name, 15))


@pytest.mark.parametrize("name", ["crowding", "balance", "pairs", "less is better"])
def test_more_hurts_somewhere_in_the_other_families(name):
    assert all(differences(model.study, 1).max() > 0.01 for model in models(name, 15))


@EVERY_FAMILY
def test_those_called_convex_are(name):
    convex = [model for model in models(name, 15) if model.is_convex]
    assert all(differences(model.study, 2).min() >= -1e-9 for model in convex)


@pytest.mark.parametrize("name", ["limit, whole numbers", "free, whole numbers, function"])
def test_on_a_convex_lattice_only_a_worse_point_has_a_better_neighbour(name):
    for seed in range(10):
        model = FAMILIES[name].draw(np.random.default_rng(seed))
        if model.best is not None:
            assert model.gain_of_best_neighbour(model.best) == 0
            assert 0 <= model.gain_of_best_neighbour(model.side * model.units) <= model.gap_scale
