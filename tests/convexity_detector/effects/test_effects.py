"""Effects, against functions whose form is plain."""

import collections

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simconvex as sc
from convexity_detector.effects.from_model import allowance, effects_of
from convexity_detector.effects.from_table import effects_in
from convexity_detector.recorded.runs import Recorded
from problems.study import Study
from problems.subject import make_subject

FORMS = ["rises", "falls", "valley", "peak", "flat", "mixed", "mixed", "mixed", "valley", "valley"]


def of_every_form(x):
    turns = 4 * (x[2] - 0.4) ** 2 - 3 * (x[3] - 0.6) ** 2 + 0.5 * np.sin(9 * x[5])
    together = 3 * (x[6] - 0.5) * (x[7] - 0.5) + 2 * (x[8] - x[9]) ** 2
    return x[0] + np.exp(-4 * x[1]) + turns + together


def found(model, bounds, runs=None, seed=0, crn=True, **options):
    """Without a check before it."""
    subject = make_subject(model, bounds, **options)
    study = Study(subject.oracle(seed, crn), subject.region, seed=seed)
    study.test_exactness(subject.region.centre[None])
    runs = allowance(1, subject.region.dim) if runs is None else runs
    effects = effects_of(study, subject, runs)
    assert study.spent_on.get("effects", 0) <= runs
    return effects


def words(effects, output="objective"):
    return list(effects.labels[output].values())


def test_every_form_is_told_without_noise_and_in_the_models_own_sign():
    for maximize in (False, True):
        assert words(found(of_every_form, [(0, 1)] * 10, maximize=maximize)) == FORMS


@pytest.mark.parametrize("crn", [True, False])
def test_noise_makes_few_wrong_and_few_unclear(crn):
    def model(x, rng):
        return of_every_form(x) * (1 + 0.2 * crn * rng.normal()) + 0.05 * rng.normal()

    tally = collections.Counter()
    for seed in range(10):
        labels = words(found(model, [(0, 1)] * 10, seed=seed, crn=crn))
        tally.update(
            "right" if a == b else a == "unclear" for a, b in zip(labels, FORMS, strict=True)
        )
    assert tally[False] <= 5
    assert tally["right"] >= 75


def test_noise_alone_is_seldom_taken_for_an_effect():
    def model(x, rng):
        return rng.exponential()

    labels = [words(found(model, [(0, 1)] * 3, seed=seed, crn=False)) for seed in range(20)]
    assert np.mean(np.array(labels) != "unclear") <= 0.05


@given(st.floats(0.08, 0.92), st.floats(1e-6, 1e6), st.floats(-100, 100), st.sampled_from([1, 2]))
def test_a_valley_is_one_in_any_units(bottom, scale, level, power):
    effects = found(lambda x: scale * (level + abs(x[0] - bottom) ** power), [(0, 1)])
    assert words(effects) == ["valley"]


def test_a_steep_valley_is_found_between_a_line_that_rises_and_one_that_falls():
    effects = found(lambda x: (x[0] - 9 * x[1] + 2) ** 2, [(0, 1)] * 2)
    assert words(effects) == ["valley", "valley"]


@pytest.mark.slow
def test_a_rare_cost_that_reverses_the_slope_is_not_overlooked():
    def model(x, rng):  # Nearly every replication rises in the first variable. The mean falls.
        return x[0] + 30 * x[1] + 60 * (rng.random() < 0.05) * (1 - x[0])

    first, second = sc.diagnose(model, [(0, 1)] * 2, surrogate=None).effects["objective"].values()
    assert first in ("falls", "unclear")
    assert second == "rises"


def test_steps_choices_and_fixed_variables():
    def model(staff, size, rule, colour, on, fixed):
        return (staff - 30) ** 2 / 400 + 4 / size + (rule == "edd") + on * fixed

    bounds = {"staff": range(10, 60, 5), "size": sc.Choice(2, 4, 16), "rule": sc.Choice("a", "edd")}
    bounds |= {"colour": sc.Choice("red", "green", "blue"), "on": range(2), "fixed": (2, 2)}
    effects = found(model, bounds)
    assert words(effects) == ["valley", "falls", "mixed", "flat", "rises", "flat"]
    curve = effects.by_output["objective"]["size"].average
    assert curve.places.tolist() == [2, 4, 16]
    assert curve.changes == pytest.approx(4 / curve.places - np.mean(4 / curve.places))
    assert "fixed" not in effects.ranked("objective")


def test_lines_keep_to_the_constraints_and_an_equality_holds_nothing():
    def model(a, b, c):
        assert a + b <= 1 + 1e-9
        return (a - 0.3) ** 2 - b + c

    bounds = dict.fromkeys("abc", (0, 1))
    assert words(found(model, bounds, constraints="a + b <= 1")) == ["valley", "falls", "rises"]
    assert words(found(model, bounds, constraints="a + b == 1")) == ["unclear", "unclear", "rises"]


def test_limited_and_extra_outputs_have_their_own_signs_and_may_be_missing():
    def model(x, rng):
        extras = {"some": np.nan if rng.random() < 0.2 else x[1], "never": np.nan}
        return {"cost": x[0] + rng.normal(), "served": x[0] - x[1], **extras}

    labels = found(model, [(0, 1)] * 2, 400, response="cost", limits={"served": (0.1, None)}).labels
    assert list(labels["cost"].values()) == ["rises", "flat"]
    assert list(labels["served"].values()) == ["rises", "falls"]
    assert list(labels["some"].values()) == ["flat", "rises"]
    assert set(labels.get("never", {}).values()) <= {"unclear"}


def test_many_variables_cost_little_and_equal_ones_are_not_flat():
    assert set(words(found(lambda x: x.sum(), [(0, 1)] * 60))) == {"rises"}
    noisy = found(lambda x, rng: x.sum() + rng.normal(), [(0, 1)] * 60)
    assert set(noisy.labels.get("objective", {}).values()) <= {"unclear"}


@pytest.mark.parametrize("on_failure", ["stop", "avoid"])
def test_a_run_that_fails_after_the_verdict_is_a_warning(on_failure):
    stages = []

    def model(x):
        if "basin" in stages and x[0] == 0 and 0 < x[1] < 0.1:
            raise ValueError("too small")
        return -x @ x

    def note(stage, runs):
        stages.append(stage)

    diagnosis = sc.diagnose(model, [(0, 1)] * 2, on_failure=on_failure, progress=note)
    assert diagnosis.verdict == "not_convex"
    assert any("effects failed" in own and "too small" in own for own in diagnosis.warnings)


@pytest.mark.parametrize("shared", [True, False])
def test_a_grid_of_recorded_runs_has_effects_and_scattered_ones_have_none(shared):
    rng = np.random.default_rng(0)
    grid = np.array([(a, b) for a in np.linspace(0, 1, 5) for b in np.linspace(0, 1, 5)])

    def effects(points):
        noise = 0.05 * rng.normal(size=(len(points), 10)) + shared * rng.normal(size=10)
        runs = (4 * (points[:, 0] - 0.5) ** 2 - points[:, 1])[:, None] + noise
        recorded = Recorded(points, list(runs if shared else np.sort(runs)), shared)
        return effects_in(recorded, "y", ["a", "b"]).labels

    assert effects(grid) == {"y": {"a": "valley", "b": "falls"}}
    assert effects(rng.random((25, 2))) == {}


def test_a_slight_turn_near_an_end_gets_the_runs_that_are_left():
    def newsvendor(x, rng):  # Its best order is 0.18, and gains 3% of its range over the least.
        return 8 * min(x[0], rng.weibull(2) / 4.6) - 4 * x[0]

    labels = [words(found(newsvendor, [(0.03, 3)], 700, seed))[0] for seed in range(20)]
    assert labels.count("peak") >= 15
    assert labels.count("falls") <= 2


@pytest.mark.slow
def test_the_checks_coarse_lines_do_not_hide_a_turn_near_an_end():
    diagnosis = sc.diagnose("CNTNEWS-1", surrogate=None)  # Its best order is 0.19 of [0.03, 3].
    assert diagnosis.effects["objective"]["order_quantity"] in ("peak", "unclear")
