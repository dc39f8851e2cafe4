import itertools
import random

import numpy as np
import pytest
from scipy import stats

import simconvex as sc
from problems.study.guards import FALSE_ALARMS, order_matters
from simconvex.workflows import cautions

BOX = {"a": (0, 9)}


def leftover_stock():
    stock = [0.0]

    def model(a, rng):
        left = stock[0] + a - rng.uniform(0, 8)
        stock[0] = 0.8 * max(left, 0)
        return max(left, -3 * left)

    return model


def wearing_out():
    calls = itertools.count()
    return lambda a, rng: (a - 4) ** 2 + rng.normal() + 0.01 * next(calls)


def warm_start_with_noise_of_its_own():
    own, last = np.random.default_rng(0), [0.0]

    def model(a, rng):
        moved, last[0] = abs(a - last[0]), a
        return (a - 4) ** 2 + moved + 0.5 * own.normal()

    return model


def changes_after(runs):
    calls = itertools.count()
    return lambda a, rng: (a - 4 - (next(calls) > runs)) ** 2 + rng.normal()


@pytest.mark.parametrize("make", [leftover_stock, wearing_out, warm_start_with_noise_of_its_own])
def test_a_carried_state_is_named_and_gets_no_verdict_and_few_runs(make):
    diagnosis = sc.diagnose(make(), BOX)
    assert (diagnosis.verdict, diagnosis.warnings) == ("inconclusive", [cautions.CARRIED_STATE])
    assert diagnosis.simulations < 200
    for settings in ({}, {"solver": "SURROGATE", "initial": [1]}):
        answer = sc.solve(make(), BOX, budget=3000, **settings)
        assert (answer.gap_bound, answer.warnings[0]) == (None, cautions.CARRIED_STATE)


@pytest.mark.parametrize("runs", [100, 1500])
def test_so_is_a_change_that_comes_later(runs):
    answer = sc.solve(changes_after(runs), BOX, budget=4000)
    assert (answer.gap_bound, answer.diagnosis.verdict) == (None, "inconclusive")
    assert answer.warnings[0] == cautions.STATE_OR_RANDOMNESS


def test_randomness_of_its_own_is_not_taken_for_a_state():
    own = np.random.default_rng(0)
    diagnosis = sc.diagnose(lambda a: -((a - 4) ** 2) + own.normal(), BOX)
    assert (diagnosis.verdict, diagnosis.warnings) == ("not_convex", [cautions.OWN_RANDOMNESS])


def test_the_test_of_order_keeps_its_level(monkeypatch):
    monkeypatch.setattr("problems.study.guards.SHUFFLES", 300)
    monkeypatch.setattr("problems.study.guards.FALSE_ALARMS", level := 100 * FALSE_ALARMS)
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(300):
        kinds = rng.permutation(60) % 4
        alarms += order_matters(kinds, kinds + rng.poisson(1 + kinds), rng)
    assert alarms <= stats.binom.ppf(0.999, 300, level)


def engine(seed_with, draw):
    def model(a, rng):
        seed_with(rng)
        demand = np.mean([draw() for _ in range(rng.integers(1, 30))])  # Of any length.
        return (a - demand) ** 2 + rng.normal()

    return model


@pytest.mark.parametrize(
    ("model", "frozen"),
    [
        (
            engine(lambda rng: random.seed(1234), lambda: sum(random.choices([0, 1], k=50))),
            ["random"],
        ),
        (engine(lambda rng: np.random.seed(1), np.random.random), ["numpy.random"]),  # noqa: NPY002
        (engine(lambda rng: random.seed(int(rng.integers(2**32))), random.random), []),
        (engine(lambda rng: None, random.random), []),
        (
            engine(lambda rng: random.seed(7), lambda: sum(random.choices([0, 1], k=312))),
            ["random"],
        ),
        (engine(lambda rng: np.random.seed(1), lambda: 1.0), []),  # noqa: NPY002
        (engine(lambda rng: random.seed(1234), lambda: 1.0), []),
    ],
)
def test_a_generator_with_a_fixed_seed_is_named_if_it_is_drawn_from(model, frozen):
    expected = [cautions.FROZEN.format(name) for name in frozen]
    assert sc.diagnose(model, BOX, budget=600).warnings == expected
    answer = sc.solve(model, BOX, budget=600, solver="SURROGATE", initial=[1])
    assert [text for text in answer.warnings if "fixed seed" in text] == expected


@pytest.mark.parametrize("seed", range(4))
def test_a_fixed_seed_is_named_beside_failures_and_other_randomness(seed):
    own = np.random.default_rng(0)

    def model(a, rng):
        random.seed(5)
        return np.nan if rng.random() < 0.4 else a * random.random() + own.normal()

    found = sc.diagnose(model, BOX, seed, 3000, on_failure="skip").warnings
    assert cautions.FROZEN.format("random") in found


def test_a_state_that_only_an_exception_leaves_behind_is_named():
    waiting = []

    def model(a, rng):
        waiting.append(rng.exponential())
        if rng.random() < 0.1:
            raise RuntimeError
        total = sum(waiting)
        waiting.clear()
        return (a - 4) ** 2 + total

    for seed in range(4):
        answer = sc.solve(model, BOX, budget=2000, seed=seed, on_failure="skip")
        assert (answer.gap_bound, "runs before it" in answer.warnings[0]) == (None, True)


def test_an_output_that_ignores_the_variables_is_named():
    def model(a, rng):
        return {"seconds": rng.random(), "cost": a + rng.normal(), "lost": 0}

    (warning,) = sc.diagnose(model, BOX, response="seconds", budget=600).warnings
    assert warning.startswith("The objective never depended on a:")
    found = sc.solve(model, BOX, response="cost", limits={"seconds": 2, "lost": 1}, budget=900)
    (warning,) = [text for text in found.warnings if "never depended" in text]
    assert "seconds <= 2" in warning


def test_a_sound_model_pays_under_a_hundredth_for_the_guards():
    seen = []

    def model(a, rng):
        seen.append((a, noise := rng.normal()))
        return (a - 4 - noise) ** 2

    answer = sc.solve(model, BOX, budget=6000)
    assert 0 < len(seen) - len(set(seen)) < 60
    assert (answer.warnings, answer.simulations) == ([], len(seen))
