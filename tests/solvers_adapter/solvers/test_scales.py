"""Neither the units nor generous bounds may decide how good the answer is."""

from dataclasses import replace

import numpy as np
import pytest

import simconvex as sc
from problems.shapes import known_means as known
from problems.simopt.macroreplication import run_macroreplication
from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.models.box import Box
from solvers_adapter.solvers.trust_region.stages import Descent, Search

WITHOUT_NOISE = replace(
    known.valley(3), name="exact valley", run=lambda x, rng: float(known.valley(3).mean(x))
)


def searched(model, bounds, budget, start=None):
    subject = make_subject(model.run, bounds, integer=model.integer)
    study = Study(subject.oracle(0), subject.region, budget, start=start)
    Search(descent := Descent(Box.initial(study.share()))).run()
    return descent.box.centre


def widened(model, factor, below, every):
    """Every so many variables get a range `factor` times as wide, this share of it `below`."""
    more = (factor - 1) * np.ptp(model.box) * (np.arange(len(model.best)) % every == 0)
    return np.array(model.bounds) + np.outer(more, [-below, 1 - below]).round()


@pytest.mark.parametrize(
    ("model", "factor", "below", "every", "budget"),
    [
        (known.newsvendor(2), 1e6, 0, 1, 2000),
        (known.newsvendor(2), 1e3, 0.3, 2, 2000),
        (known.dear_shortage(), 30, 0, 1, 2000),
        (known.congestion(4), 1e6, 0, 2, 2000),
        (known.against_bounds(4), 1e6, 0, 2, 2000),
        (known.cone(3), 1e6, 0.3, 1, 3000),
        (known.turned_kinks(4), 1e6, 0.3, 1, 3000),
        (WITHOUT_NOISE, 1e6, 0.3, 2, 1000),
        pytest.param(known.lot_sizes(4), 1e5, 0.3, 1, 8000, marks=pytest.mark.slow),
        pytest.param(known.valley(5, independent=0.05), 1e6, 0.3, 1, 12000, marks=pytest.mark.slow),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_generous_bounds_cost_little(model, factor, below, every, budget):
    assert model.gap(searched(model, widened(model, factor, below, every), budget)) < 0.1


def test_generous_bounds_do_not_hold_it_at_a_good_start():
    model = known.newsvendor(2)
    assert model.gap(searched(model, widened(model, 1e5, 0, 1), 2000, model.start)) < 0.1


@pytest.mark.slow
def test_solve_orders_well_from_a_box_of_a_million():
    model = known.newsvendor(2)
    answer = sc.solve(model.run, [(0, 1e6)] * 2, budget=8000, seed=0)
    assert model.gap(answer.x) < 0.03
    assert answer.gap_bound >= model.gap(answer.x) * model.starting_gap


def in_units(model, seed):
    """The model's function and bounds, a unit for each variable, and one for the output."""
    rng = np.random.default_rng(seed)
    units = 10 ** rng.permutation(np.linspace(-9, 12, len(model.best)))
    unit = (1e-9, 1e12)[seed % 2]
    return lambda x, rng: unit * model.run(x / units, rng), np.outer(units, model.box), units, unit


CONE = known.cone(2)
# Its noise depends on the point's digits, which a change of units would alter.
MODELS = [
    known.newsvendor(2),
    known.valley(3),
    replace(CONE, run=lambda x, rng: CONE.run(x.round(6), rng)),
]


@pytest.mark.parametrize("model", MODELS, ids=known.name_of)
@pytest.mark.parametrize("seed", range(2))
def test_the_solver_is_as_good_in_any_units(model, seed):
    run, bounds, units, _ = in_units(model, seed)
    problem = sc.as_problem(run, bounds, model.start * units, 1000)
    trace = run_macroreplication(problem, sc.SurrogateSolver(), seed)
    assert model.gap(trace.solutions[-1] / units) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "model"), list(enumerate(MODELS)), ids=["kinked", "smooth", "own"]
)
def test_the_answer_and_its_bound_are_as_good_in_any_units(seed, model):
    run, bounds, units, unit = in_units(model, seed)
    ratios = []
    for own in range(seed, seed + 5):
        plain = sc.solve(model.run, model.bounds, budget=4000, seed=own)
        other = sc.solve(run, bounds, budget=4000, seed=own)
        gap = model.gap(other.x / units)
        assert gap < 2 * model.gap(plain.x) + 0.02
        if plain.gap_bound and other.gap_bound:
            assert gap * model.starting_gap <= other.gap_bound / unit
            ratios.append(other.gap_bound / unit / plain.gap_bound)
    # Rounding can send the two searches different ways, and their bounds then differ by chance.
    assert len(ratios) >= 3
    assert 1 / 2 < np.median(ratios) < 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_surrogate_is_the_same_in_any_units(seed):
    model = MODELS[seed]
    run, bounds, units, unit = in_units(model, seed)
    plain = sc.diagnose(model.run, model.bounds, budget=2500, seed=seed).surrogate
    other = sc.diagnose(run, bounds, budget=2500, seed=seed).surrogate
    points = np.random.default_rng(0).uniform(*model.box, (50, len(units)))
    errors = other.predict(points * units) / unit - plain.predict(points)
    assert np.abs(errors).max() < 0.05 * plain.predict(points).std()
