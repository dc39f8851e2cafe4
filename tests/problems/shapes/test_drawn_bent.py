import numpy as np
import pytest
from scipy.optimize import minimize

from problems.shapes import multimodal
from problems.shapes.drawn.bent_axes import Axis
from problems.shapes.drawn.bent_families import ABOVE_THE_GAP, BENT_FAMILIES

each_family = pytest.mark.parametrize("family", BENT_FAMILIES, ids=lambda family: family.name)


def drawn(family, count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        yield family.draw(rng), rng


def loss(model, x):
    return model.value(x) * (-1) ** model.maximize


@pytest.mark.slow
@each_family
def test_nothing_in_a_box_beats_its_lowest_point(family):
    for model, rng in drawn(family, 6):
        low, high = np.sort(rng.uniform(0, 10, (2, len(model.units))), axis=0) * model.units
        points = [x for x in rng.uniform(low, high, (200, len(low))) if model.meets_limits(x)]
        if points:
            x = min(points, key=lambda x: loss(model, x))
            gain = model.gain_within(x, np.column_stack([low, high])) / model.gap_scale
            box = np.column_stack([np.maximum(low / model.units, model.floor), high / model.units])
            cost, start = model.objective.formula.mean, x / model.units
            polished = minimize(cost, start, method="Powell", bounds=box).fun
            found = model.objective.unit * (cost(start) - polished) / model.gap_scale
            assert gain >= max(found, 0) - 1e-8
        assert model.meets_limits(model.best)
        assert model.gain_within(model.best, model.bounds) == pytest.approx(
            0, abs=1e-9 * model.gap_scale
        )


@each_family
def test_the_runs_average_to_the_means(family):
    for model, rng in drawn(family, 3):
        x = rng.uniform(0, 10, len(model.units)) * model.units
        runs = [model.run(x, rng) for _ in range(400)]
        for name, mean in model.means(x).items():
            own = np.array([run[name] for run in runs] if model.limited else runs)
            assert own.mean() == pytest.approx(mean, abs=4 * own.std() / 20)


@pytest.mark.parametrize("family", [f for f in BENT_FAMILIES if f.tolerances], ids=lambda f: f.name)
def test_the_tolerance_is_on_the_stated_side_of_the_gaps(family):
    for model, rng in drawn(family, 4):
        places, gaps = np.linspace(0, 10, 301), []
        i, j = np.triu_indices(len(places), 2)
        i, j = i[(i + j) % 2 == 0], j[(i + j) % 2 == 0]
        for axis in np.eye(len(model.units)):
            base = rng.uniform(0, 10, len(axis)) * (1 - axis)
            line = np.array([loss(model, (base + t * axis) * model.units) for t in places])
            gaps.append((line[(i + j) // 2] - (line[i] + line[j]) / 2).max())
        assert max(gaps) > 0
        if family.tolerances == ABOVE_THE_GAP:
            assert sum(gaps) < model.tolerance
        else:
            assert max(gaps) > model.tolerance


def test_gaps_and_valleys_match_closed_forms():
    wells = Axis(lambda t: np.minimum(abs(t - 3), abs(t - 7)), None, 3)
    assert (wells.largest_gap, wells.has_one_valley) == (pytest.approx(2), False)
    fee = Axis(lambda t: 0.0 * t, None, 0).plus(lambda t: 5.0 * (t > 2), 2)
    assert (fee.largest_gap, fee.has_one_valley) == (pytest.approx(5), True)
    rebate = Axis(lambda t: (t - 3) ** 2, None, 3).plus(lambda t: -5.0 * (t > np.pi), np.pi)
    assert rebate.lowest(0, 10) == pytest.approx(np.pi, abs=1e-8)
    assert rebate.lowest(0, 3.1) == pytest.approx(3, abs=1e-5)


def test_fees_and_curves_have_one_valley_and_wells_do_not():
    said = {f.name: {m.has_one_valley for m, _ in drawn(f, 8)} for f in BENT_FAMILIES}
    assert said["local, far fee"] == said["local, near fee"] == {True}
    assert said["local, two wells"] == said["local, discount"] == {False}


@pytest.mark.parametrize("model", [*multimodal.suite()[-3:], *multimodal.limited_suite()])
def test_nothing_beats_the_optimum_of_a_multimodal_model(model):
    costs, load = getattr(model, "costs", model), getattr(model, "load", lambda x: 0 * x[..., 0])
    rng, (low, high), width = np.random.default_rng(0), costs.box, np.ptp(costs.box)
    anywhere = rng.uniform(low - width / 4, high + width / 4, (100_000, len(costs.best)))
    near = rng.normal(costs.best, width / 100, (10_000, len(costs.best)))
    points = np.vstack([anywhere, near]).clip(low, high)
    assert max(load(costs.best), load(costs.start)) <= 0
    assert costs.mean(points[load(points) <= 0]).min() >= costs.mean(costs.best) - 1e-9
    if costs is not model:
        assert costs.mean(points).min() < costs.mean(costs.best) - 0.02 * costs.starting_gap
