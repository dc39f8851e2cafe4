"""The last digit of an output is no witness, but a count or an indicator is not rounded."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import simconvex as sc

diagnose = partial(sc.diagnose, budget=1500, surrogate=None)


def newsvendor(x, rng):
    """Its few outcomes are far apart, so its noise averages no rounding out."""
    demand = rng.integers(5, 11)
    return 100 + max(1.3 * (x[0] - demand), 4.1 * (demand - x[0]))


def plane(x, rng):
    return 7 + 13.37 * x[0]


def printed(model, form, unit=1.0):
    return lambda x, rng: unit * float(format(model(x, rng), form))


@pytest.mark.parametrize("model", [newsvendor, plane])
@pytest.mark.parametrize(
    ("form", "unit"), [(".2f", 1), (".6g", 1), (".0f", 1e12), (".3g", 1e-9), (".1f", 1e-4)]
)
def test_a_convex_model_passes_however_it_is_printed(model, form, unit):
    diagnosis = diagnose(printed(model, form, unit), [(0, 15)])
    assert diagnosis.verdict == "convex"
    assert "last digit" in diagnosis.reason


@pytest.mark.parametrize("form", [".1f", ".3g"])
def test_so_do_a_maximised_objective_and_limits_with_any_bound(form):
    def model(x, rng):
        cost = printed(plane, form)(x, rng)
        return {"gain": -cost, "wait": cost, "service": -cost}

    limits = {"wait": 100 / 3, "service": (-math.pi * 20, None)}
    diagnosis = diagnose(model, [(0, 15)], maximize=True, limits=limits, budget=5000)
    assert [found.verdict for found in (diagnosis, *diagnosis.constraints)] == ["convex"] * 3


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng: rng.normal(0, 0.2),
        lambda rng: rng.uniform(0, 1.5),
        lambda rng: rng.exponential(1.5),
        lambda rng: rng.poisson(2),
    ],
    ids=["slight", "narrow", "stops at 0", "whole"],
)
def test_noise_that_leaves_some_rounding_in_the_mean_makes_no_witness(noise):
    diagnosis = diagnose(lambda x, rng: round(2.73 * x[0] + noise(rng)), [(0, 10)], budget=6000)
    assert diagnosis.verdict == "convex"


def hinge(x):
    return 3.137 * x[0] + 1.713 * x[1] + 0.5 + 4 * max(0, x[0] - 0.6)


def items(x, noise=0.0):
    return round(3.137 * x[0], 2) + round(1.713 * x[1], 2) + round(2.291 * sum(x) + noise, 2)


ROUNDED = {
    "single precision": lambda x, rng: float(np.float32(round(hinge(x), 2))),
    "less a large sum": lambda x, rng: round(1e5 + hinge(x), 2) - 1e5,
    "with tax": lambda x, rng: round(hinge(x), 2) * 1.19,
    "large, with tax": lambda x, rng: round(2000 * hinge(x), 2) * 1.19,
    "twentieths": lambda x, rng: round(20 * hinge(x)) / 20,
    "halves": lambda x, rng: round(20 * hinge(x)) / 2,
    "sixtieths": lambda x, rng: round(60 * hinge(x)) / 60,
    "noise added": lambda x, rng: round(hinge(x), 2) + rng.normal(),
    "three items": lambda x, rng: items(x),
    "one noisy item": lambda x, rng: items(x, rng.normal()),
}


@pytest.mark.parametrize("name", ROUNDED)
def test_rounding_makes_no_witness_whatever_is_done_to_it_afterwards(name):
    assert diagnose(ROUNDED[name], [(0, 1)] * 2, seed=1).verdict == "convex"


@pytest.mark.parametrize("name", ROUNDED)
def test_a_real_jump_shows_through_it(name):
    def model(x, rng):
        return ROUNDED[name](x + 0.2 * (x[0] > 0.5), rng)

    assert diagnose(model, [(0, 1)] * 2, seed=1).verdict == "not_convex"


@pytest.mark.parametrize(
    "model",
    [
        lambda x: 7.5 * (x[0] > 4) + 300 * (x[0] > 9.99),
        lambda x: 35 * math.ceil(x[0]),
        lambda x: 3 * x[0] + 0.25 * (x[0] > 4),
    ],
    ids=["two fees", "ten lorries", "fee on a slope"],
)
def test_steps_of_the_model_itself_are_no_rounding(model):
    assert diagnose(model, [(0, 10)]).verdict == "not_convex"


@pytest.mark.parametrize("place", [2.2, 7.5, 12.9])
def test_a_step_as_high_as_the_stated_resolution_is_found_through_the_rounding(place):
    def stepped(height):
        return lambda x: round(3.37 * x[0] + height * (x[0] > place))

    passed = diagnose(stepped(0), [(0, 15)])
    assert (passed.verdict, passed.resolution > 2) == ("convex", True)
    assert diagnose(stepped(passed.resolution), [(0, 15)]).verdict == "not_convex"


def lost_customers(x, rng):
    return (rng.normal(5, 1, 3) > x[0]).sum()


@pytest.mark.parametrize(
    "model",
    [
        lambda x, rng: float(rng.normal(5, 1) > x[0]),
        lambda x, rng: (rng.normal(5, 1) > x[0]) - 0.05,
        lambda x, rng: float(x[0] > 4),
        lost_customers,
        lambda x, rng: 1e-6 * lost_customers(x, rng),
        lambda x, rng: round(100 + x[0] + 0.9 * (x[0] > 5) + 2 * rng.normal()),
    ],
    ids=["indicator", "less a bound", "exact", "count", "in other units", "averaged out"],
)
def test_a_gap_under_one_step_counts_where_rounding_cannot_have_made_it(model):
    assert diagnose(model, [(0, 10)], budget=6000).verdict == "not_convex"


def test_a_coarse_staircase_is_neither_refuted_nor_passed():
    diagnosis = diagnose(lambda x: math.ceil(x[0] / 3), [(0, 12)], integer=True)
    assert diagnosis.verdict == "inconclusive"
    assert "steps of 1" in diagnosis.reason
    accepted = float(diagnosis.reason.partition("--tolerance ")[2].split(". ")[0])
    again = diagnose(lambda x: math.ceil(x[0] / 3), [(0, 12)], integer=True, tolerance=accepted)
    assert again.verdict == "convex"


def test_whole_numbers_that_are_convex_as_they_stand_need_no_allowance():
    diagnosis = diagnose(lambda x: abs(x[0] - 2), [(0, 4)], integer=True)
    assert (diagnosis.verdict, diagnosis.tolerance) == ("convex", 0.02)
    assert "last digit" not in diagnosis.reason


def test_a_table_tells_rounding_from_a_chance_by_the_same_rule(tmp_path):
    def verdict(model):
        seeded = ((x, j, np.random.default_rng(j)) for x in range(11) for j in range(300))
        rows = "".join(f"{x},{j},{model([x], rng)}\n" for x, j, rng in seeded)
        (path := tmp_path / "runs.csv").write_text("x,replication,y\n" + rows)
        return sc.diagnose_table(path, surrogate=None).verdict

    assert verdict(lambda x, rng: round(0.013 * x[0] + rng.integers(3), 2)) != "not_convex"
    assert verdict(lambda x, rng: int(rng.random() < stats.norm.sf(x[0], 5))) == "not_convex"
