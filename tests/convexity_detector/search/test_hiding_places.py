"""Kinds of non-convexity that a search across the whole region passes over."""

from functools import partial

import numpy as np
import pytest

import simconvex as sc
from problems.shapes.textbook import cvar, probability, rare_loss, rare_peak

diagnose = partial(sc.diagnose, surrogate=None)


def refuted(mean, bounds, **options):
    """The witness, once it is shown to be true of the mean."""
    diagnosis = diagnose(
        lambda x, rng: mean(x) + rng.normal() * (1 + 0.01 * x[0]), bounds, rarest=20, **options
    )
    witness = diagnosis.witness
    assert diagnosis.verdict == "not_convex"
    assert mean(witness.point) > witness.weights @ [mean(x) for x in witness.points]
    return witness


def well(x):
    return (x[0] ** 2 - 1) ** 2 + x[1] ** 2


@pytest.mark.parametrize(
    ("mean", "bounds"),
    [
        (well, [(-4, 4)] * 2),
        (lambda x: well(x - 3), [(-20, 30)] * 2),
        (lambda x: well(x) + 1e4 * x[2], [(-1.5, 1.5), (-1, 1), (0, 1)]),
        (lambda x: min(2 * x[0], 6.5) - 2.5 * (x[0] >= 4) + 1 / (x[0] - 1), [(1.001, 6)]),
    ],
    ids=["blow-up", "vast blow-up", "tilt", "queue near saturation"],
)
def test_a_large_spread_hides_nothing(mean, bounds):
    refuted(mean, bounds)


@pytest.mark.parametrize(
    ("bounds", "at"),
    [((2, 9), 2), ((2, 9), 9), ((-3, 7), 0)],
    ids=["lower bounds", "upper bounds", "zero"],
)
def test_a_drop_at_one_point_of_eight_variables_is_found(bounds, at):
    witness = refuted(lambda x: ((x - 5) ** 2).sum() + 30 * (x != at).any(), [bounds] * 8)
    assert (witness.points == at).all(axis=1).any()


def test_a_jump_at_the_problems_start_is_found():
    start = (0.3, 0.7, 0.2)
    problem = sc.as_problem(
        lambda x, rng: x @ x + (x != start).any() + rng.normal(), [(0, 1)] * 3, start
    )
    assert diagnose(problem, budget=3000).verdict == "not_convex"


def test_a_lattice_point_above_its_neighbours_hull_is_found():
    table = np.array([[0, 2, 6], [2, 1, 0], [6, 0, 2.0]])  # Convex along every line.
    witness = refuted(lambda x: table[int(x[0]), int(x[1])], [(0, 2)] * 2, integer=True)
    assert (len(witness.points), *witness.point) == (3, 1, 1)


def test_binaries_are_named_and_stop_a_pass():
    diagnosis = diagnose(
        lambda x, rng: x[1] ** 2 - 5 * x[0] * x[2] + rng.normal(),
        [(0, 1)] * 3,
        integer=[True, False, True],
        budget=4000,
    )
    assert diagnosis.verdict == "inconclusive"
    assert "x1, x3 could not be tested" in diagnosis.reason
    assert diagnosis.warnings == ["Convexity was not tested in x1, x3."]


def test_a_step_of_the_stated_resolution_is_found():
    def check(step, seed):
        def model(x, rng):
            return x @ x + step * (x[0] > 0.3) + 0.2 * rng.normal()

        return diagnose(model, [(-1, 1)] * 3, seed, 3000, crn=False)

    step = check(0, 0).resolution
    assert step < 0.6  # A fifth of the spread.
    assert sum(check(step, seed).verdict == "convex" for seed in range(6)) <= 2  # 98% at 1 in 10.


def test_a_saddle_that_no_search_could_see_has_no_headline_probability():
    way = np.random.default_rng(0).normal(size=100) / 10
    diagnosis = diagnose(
        lambda x, rng: x @ x - 2 * (way @ x) ** 2 + rng.normal(), [(-1, 1)] * 100, budget=2000
    )
    assert (diagnosis.verdict, diagnosis.resolution) == ("inconclusive", None)
    assert "0.999" not in str(diagnosis)


@pytest.mark.parametrize("model", [cvar(), probability()], ids=lambda model: model.name)
def test_tail_risk_and_a_probability_pass(model):
    assert diagnose(model, model.bounds).verdict == "convex"


@pytest.mark.parametrize(("make", "wrong"), [(rare_loss, "not_convex"), (rare_peak, "convex")])
def test_a_loss_that_is_asked_for_does_not_mislead(make, wrong):
    model = make(50)
    verdicts = [diagnose(model, model.bounds, s, 2500, rarest=50).verdict for s in range(6)]
    assert wrong not in verdicts
