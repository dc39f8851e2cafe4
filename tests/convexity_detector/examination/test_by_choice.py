"""Convexity is judged within each combination of choices, and never across them."""

import numpy as np
import pytest

import simconvex as sc
from convexity_detector.examination import confirmation
from convexity_detector.thresholds import FALSE_ALARM_RATE

RULES = {"rule": sc.Choice("a", "b", "c"), "t": (0, 4)}


def ridge(rule, t, rng):
    """A bowl for each rule, and a ridge across them."""
    return 50 * (rule == "b") - (rule == "c") + (t - 1) ** 2 + 0.1 * rng.normal()


def test_a_ridge_across_choices_is_no_counterexample():
    found = sc.diagnose(ridge, RULES, budget=4000)
    assert (found.verdict, found.surrogate) == ("convex", None)
    assert "looks convex in t for every choice of rule" in found.reason
    assert found.best_point[0] == 2
    assert sum(found.simulations_by_stage.values()) == found.simulations <= 4000


@pytest.mark.parametrize(("sizes", "verdict"), [((1, 2, 9), "convex"), ((1, 2, 3), "not_convex")])
def test_only_evenly_spaced_whole_numbers_are_judged_across(sizes, verdict):
    bounds = {"size": sc.Choice(*sizes), "t": (0, 4)}
    assert sc.diagnose(lambda size, t: 9 * (size == 2) + t**2, bounds).verdict == verdict


def test_one_bad_choice_gives_a_witness_within_it():
    def model(rule, t, rng):
        return (t - 2) ** 2 * (-1 if rule == "c" else 1) + 0.1 * rng.normal()

    found = sc.diagnose(model, RULES, budget=4000)
    assert found.reason.startswith("With rule=c, the objective is not convex")
    assert set(found.witness.points[:, 0]) == {2}
    assert "(c, " in str(found)


def test_the_combinations_share_one_false_alarm_rate(monkeypatch):
    risks, measure = {}, confirmation.measure

    def noting(suspect, values, alpha, *others, **named):
        risks.setdefault((suspect.point[0], named["attempt"]), 2 * alpha)
        return measure(suspect, values, alpha, *others, **named)

    def dented(rule, t, rng):  # Below the tolerance, so each rule has its suspects.
        return t**2 + 0.5 * np.cos(6 * t) + 0.01 * rng.normal()

    monkeypatch.setattr(confirmation, "measure", noting)
    assert sc.diagnose(dented, RULES, budget=12000, tolerance=3).verdict == "convex"
    assert len({rule for rule, _ in risks}) == 3
    assert sum(risks.values()) <= FALSE_ALARM_RATE


def test_a_limit_is_judged_within_each_choice_too():
    def model(rule, t, rng):
        return {"cost": t**2 + rng.normal(), "wait": t**2 * (-1 if rule == "b" else 1)}

    found = sc.diagnose(model, RULES, budget=6000, response="cost", limits={"wait": 3})
    assert (found.verdict, found.objective.verdict) == ("inconclusive", "convex")
    assert found.constraints[0].reason.startswith("With rule=b, the limit")


def test_a_combination_that_is_ruled_out_leaves_no_hole():
    allowed = lambda rule, t: rule != "b"  # noqa: E731
    assert sc.diagnose(ridge, RULES, budget=3000, constraints=allowed).verdict == "convex"


def test_randomness_under_one_choice_is_not_missed():
    def model(rule, t, rng):
        return -(t**2) + (rng.normal() if rule == "c" else 0)

    assert not any("never used" in text for text in sc.diagnose(model, RULES).warnings)


def test_choices_alone_have_no_shape_and_cost_nothing():
    bounds = {"rule": RULES["rule"], "t": sc.Choice(0, 1, 3)}
    found = sc.diagnose(ridge, bounds)
    assert (found.verdict, found.simulations) == ("inconclusive", 0)
    assert "no shape to judge" in found.reason
    assert "no shape to judge" in found.to_html()
    assert sc.solve(ridge, bounds, budget=500).diagnosis.reason == found.reason


def test_many_combinations_leave_the_runs_to_the_search():
    bounds = [sc.Choice(1, 2, 5)] * 6 + [(0, 1)]
    answer = sc.solve(lambda x, rng: x.sum() + rng.normal(), bounds, budget=300)
    assert answer.diagnosis.simulations == 0
    assert "too few for 729 such checks" in answer.diagnosis.reason
    assert "Raise the budget" in answer.diagnosis.reason


def test_the_budget_that_is_advised_pays_for_every_choice():
    assert "Raise the budget to about 1,500" in sc.diagnose(ridge, RULES, budget=600).reason


def test_the_check_of_a_solve_keeps_to_a_fifth():
    assert 0 < sc.solve(ridge, RULES, budget=6000).diagnosis.simulations <= 1200
    assert sc.solve(ridge, RULES, budget=2000).diagnosis.simulations == 0  # It could not pass.
