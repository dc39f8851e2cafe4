"""Rounds that grow: a check stops once it is settled, and a larger budget carries on."""

import numpy as np
import pytest

import simconvex as sc


def recording(function):
    calls = []

    def model(x, rng):
        calls.append((*x, value := function(x, rng)))
        return value

    return model, calls


def runs_to_verdict(diagnosis):
    spent = diagnosis.simulations_by_stage
    return diagnosis.simulations - sum(spent.get(s, 0) for s in ("surrogate", "effects", "shape"))


@pytest.mark.slow
def test_an_easy_bowl_stops_at_the_settled_resolution_whatever_the_budget():
    def bowl(x, rng):
        return x @ x + rng.normal() * (1 + 0.1 * np.sin(3 * x[0]))

    small, large = (sc.diagnose(bowl, [(-1, 1)] * 2, 0, b, rarest=100) for b in (20_000, 10**7))
    assert (small.verdict, large.verdict) == ("convex", "convex")
    assert runs_to_verdict(small) == runs_to_verdict(large) <= 6000
    assert large.resolution <= 0.02 * large.spread


def test_a_larger_budget_repeats_the_runs_of_a_smaller_one():
    seen = []
    for budget in (3000, 9000):
        model, calls = recording(lambda x, rng: x[0] + 0.3 * rng.normal())
        diagnosis = sc.diagnose(model, [(0, 1)], budget=budget, crn=False, tolerance=0.001)
        assert diagnosis.verdict == "inconclusive"
        seen.append(set(calls))
    assert len(seen[0] & seen[1]) > 0.7 * len(seen[0])


def test_a_model_without_randomness_is_run_about_once_at_each_point():
    model, calls = recording(lambda x, rng: -x @ x)
    dome = sc.diagnose(model, [(-1, 1)] * 3)
    assert (dome.verdict, dome.rarest_event, dome.witness.replications) == ("not_convex", None, 1)
    assert runs_to_verdict(dome) <= 300
    assert len(calls) <= 1.1 * len(set(calls))
    bowl = sc.diagnose(lambda x, rng: x @ x, [(-1, 1)] * 3)
    assert (bowl.verdict, bowl.rarest_event) == ("convex", None)
    assert bowl.simulations <= 2000
    assert "one sample path" in bowl.warnings[0]


def test_a_model_that_draws_only_in_places_is_not_taken_for_exact():
    def model(x, rng):  # Its mean is x², though most replications are concave where it draws.
        return x[0] ** 2 * (1 if x[0] < 0.5 else 30 * (rng.random() < 1 / 30))

    assert all(sc.diagnose(model, [(0, 1)], seed, 4000).verdict != "not_convex" for seed in (0, 1))


def test_a_rarity_that_the_budget_cannot_buy_is_refused_with_its_price():
    with pytest.raises(sc.InputError, match="at least 400,000"):
        sc.diagnose(lambda x, rng: x @ x + rng.normal(), [(-1, 1)], rarest=10_000)


def test_the_first_small_gap_is_widened_before_it_is_reported():
    for seed in range(3):
        dome = sc.diagnose(lambda x, rng: rng.normal() - x @ x, [(-1, 1)], seed, 3000)
        assert dome.witness.gap > 0.9
        assert dome.witness.above_ends
