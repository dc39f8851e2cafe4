import time
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import simconvex as sc
from problems.shapes.noisy import NoisyShape, Shape
from problems.statistics import Estimate

diagnose = partial(sc.diagnose, surrogate=None)


def bowl(x, rng):
    return x @ x + rng.normal()


def assert_true_witness(diagnosis, mean):
    witness = diagnosis.witness
    assert (diagnosis.verdict, diagnosis.surrogate) == ("not_convex", None)
    assert witness.weights.min() > 0
    assert witness.weights.sum() == pytest.approx(1)
    assert witness.point == pytest.approx(witness.weights @ witness.points, rel=1e-9, abs=1e-9)
    gap = mean(witness.point) - witness.weights @ [mean(x) for x in witness.points]
    assert 0 < witness.gap_interval[0] <= gap <= witness.gap_interval[1]


@pytest.mark.parametrize(
    "shape",
    [
        Shape("dome", 2, "CRN"),
        Shape("double well", 1, "independent"),
        Shape("saddle", 10, "independent"),
        Shape("shallow saddle", 20, "CRN"),
        Shape("saddle", 3, "skewed", stretch=1e6),
        Shape("root of norm", 10, "CRN"),
        Shape("plateau", 5, "none"),
        Shape("ripples", 3, "independent"),
        Shape("Rosenbrock", 2, "CRN"),
    ],
    ids=lambda shape: f"{shape.formula}-{shape.dim}",
)
def test_the_witness_holds_for_the_true_function(shape):
    function = NoisyShape(shape, 0)
    diagnosis = diagnose(function, function.bounds)
    assert_true_witness(diagnosis, function.mean)
    assert diagnosis.probability < 0.5


def test_a_maximised_objective_passes_when_concave():
    dome = sc.diagnose(lambda x, rng: 5 - bowl(x, rng), [(-1, 2)], maximize=True, budget=4000)
    assert (dome.verdict, "concave" in dome.reason) == ("convex", True)
    assert dome.surrogate.optimum == pytest.approx([0], abs=0.02)
    assert_true_witness(sc.diagnose(bowl, [(-1, 2)], maximize=True, budget=4000), lambda x: -x @ x)


@pytest.mark.parametrize("noise", ["independent", "skewed", "rare events"])
@pytest.mark.slow
def test_a_noisy_plane_is_not_called_not_convex(noise):
    functions = [NoisyShape(Shape("plane", 2, noise, level=0.3), seed) for seed in range(20)]
    alarms = sum(
        diagnose(f, f.bounds, seed, 1500).verdict == "not_convex"
        for seed, f in enumerate(functions)
    )
    assert alarms <= stats.binom(20, 0.01).ppf(0.98)


def test_margins_hold_their_level_for_skewed_samples():
    samples = 1 - np.random.default_rng(0).exponential(size=(4000, 40))
    misses = np.mean([sample.mean() > Estimate(sample).margins(0.01)[0] for sample in samples])
    naive = np.mean(stats.ttest_1samp(samples, 0, axis=1, alternative="greater").pvalue < 0.01)
    assert misses <= 0.01 + 3 * np.sqrt(0.01 / 4000) < naive


def test_a_clear_answer_stops_early():
    assert diagnose(lambda x, rng: -bowl(x, rng), [(-1, 1)] * 2).simulations < 8000


@pytest.mark.parametrize("sign", [1, -1])
def test_output_without_variance_does_not_stop_early(sign):
    def mostly_silent(x, rng):  # The event is rare, and turns the expectation upside down.
        return sign * x[0] ** 2 * (1 - 900 * (rng.random() < 1 / 300))

    wrong = "convex" if sign > 0 else "not_convex"
    assert all(diagnose(mostly_silent, [(-1, 1)], seed).verdict != wrong for seed in range(4))


def test_output_that_never_changes_is_inconclusive():
    diagnosis = diagnose(lambda x, rng: float(rng.random() < 1e-9 * x[0]), [(0, 1)], budget=2000)
    assert (diagnosis.verdict, "too rare" in diagnosis.reason) == ("inconclusive", True)


def test_a_gap_surely_below_the_tolerance_is_mentioned_and_passes():
    def dented(x, rng):
        return 10 * x[0] - 0.02 * x[0] ** 2 + rng.normal()

    diagnosis = diagnose(dented, [(-1, 1)], budget=3000, tolerance=0.2)
    assert (diagnosis.verdict, diagnosis.witness, diagnosis.strict_probability) == (
        "convex",
        None,
        0,
    )
    assert 0 < diagnosis.minor_witness.gap <= 0.02 + 1e-9
    assert "surely below" in diagnosis.reason
    strict = diagnose(dented, [(-1, 1)], budget=3000)
    assert (strict.verdict, strict.tolerance) == ("not_convex", pytest.approx(0.2))
    accepted = float(strict.reason.rpartition("--tolerance ")[2].rstrip("."))
    assert strict.witness.gap_interval[1] < accepted < 0.03


@pytest.mark.slow
def test_noise_gives_inconclusive_with_a_tolerance_that_would_pass():
    def plane(x, rng):
        return x[0] + 0.3 * rng.normal()

    diagnosis = diagnose(plane, [(0, 1)], crn=False, tolerance=0.002)
    assert diagnosis.verdict == "inconclusive"
    assert "Raise the budget to about" in diagnosis.reason
    assert diagnose(plane, [(0, 1)], crn=False, tolerance=0.15).verdict == "convex"


def test_too_many_dimensions_for_the_budget_do_not_pass():
    diagnosis = diagnose(bowl, [(-1, 1)] * 25, budget=3000)
    assert (diagnosis.verdict, "real search in 25 dimensions" in diagnosis.reason) == (
        "inconclusive",
        True,
    )


def test_rounding_that_hides_the_shape_is_not_a_pass():
    assert diagnose(lambda x, rng: 1e15 - x @ x, [(-1, 1)], budget=2000).verdict == "inconclusive"


@settings(max_examples=25)
@given(
    st.integers(140, 3000),
    st.integers(1, 4),
    st.sampled_from([-1, 0, 1]),
    st.booleans(),
    st.integers(0, 99),
)
def test_every_run_is_counted_inside_the_bounds_and_within_the_budget(budget, dim, sign, crn, seed):
    calls = []

    def counted(x, rng):
        calls.append(x)
        return sign * x @ x + 0.1 * rng.normal()

    diagnosis = sc.diagnose(counted, [(-0.3, 1.7)] * dim, seed, budget + 40, crn=crn)
    assert len(calls) == diagnosis.simulations == sum(diagnosis.simulations_by_stage.values())
    assert len(calls) <= budget + 40
    assert -0.3 <= np.min(calls) <= np.max(calls) <= 1.7
    assert (diagnosis.surrogate is not None) == (diagnosis.verdict == "convex")
    assert diagnosis.verdict != ("convex" if sign < 0 else "not_convex")


def test_the_witness_is_measured_on_replications_that_nothing_else_saw():
    stage, seen = ["design"], []

    def recorded(x, rng):
        seen.append(rng.random())
        return -x @ x + 0.1 * seen[-1] * x[0] ** 2

    def mark(name, spent):
        stage.extend([name] * (spent + 1 - len(stage)))

    diagnosis = diagnose(recorded, [(-1, 1)], progress=mark)
    confirming = {u for u, name in zip(seen, stage[1:], strict=True) if name == "confirmation"}
    others = {u for u, name in zip(seen, stage[1:], strict=True) if name != "confirmation"}
    assert len(confirming) == diagnosis.witness.replications
    assert not confirming & others


@pytest.mark.slow
def test_a_basin_is_suggested_and_passes():
    def wells(x, rng):
        return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0] + x[1] ** 2 + rng.normal()

    whole = diagnose(wells, [(-2, 2)] * 2)
    assert whole.verdict == "not_convex"
    assert whole.best_point == pytest.approx([-1.04, 0], abs=0.1)
    assert diagnose(wells, whole.local_bounds, budget=4000).verdict == "convex"
    assert diagnose(wells, [(-2, 2)] * 2, around=[1, 0], budget=4000).verdict == "convex"
    assert diagnose(lambda x, rng: -bowl(x, rng), [(-1, 1)]).local_bounds is None
    assert diagnose("DOME-1").local_bounds is None


def test_a_time_limit_ends_the_run_with_what_is_known(monkeypatch):
    clock = [0.0]

    def slow(x, rng):
        clock[0] += 0.1
        return bowl(x, rng)

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    diagnosis = diagnose(slow, [(-1, 1)], time_limit=30)
    assert (diagnosis.verdict, diagnosis.probability) == ("inconclusive", 1)
    assert "time limit" in diagnosis.reason
    assert 300 <= diagnosis.simulations <= 310
    assert diagnose(slow, [(-1, 1)], time_limit=0.3).probability is None
    dome = diagnose(lambda x, rng: -slow(x, rng), [(-1, 1)], time_limit=30)
    assert_true_witness(dome, lambda x: -x @ x)
    assert dome.simulations <= 310


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.slow
def test_a_rare_event_under_ordinary_noise_is_remembered(sign):
    def upturned(x, rng):
        return sign * x[0] ** 2 * (1 - 200 * (rng.random() < 0.01)) + 0.1 * rng.normal() * (
            1 + x[0] ** 2
        )

    wrong = "convex" if sign > 0 else "not_convex"
    assert all(diagnose(upturned, [(-1, 1)], seed).verdict != wrong for seed in range(5))


def test_noise_in_the_slope_does_not_widen_the_tolerance():
    diagnosis = diagnose(lambda x, rng: 1000 * rng.normal() * x[0] - x[0] ** 2, [(-1, 1)])
    assert_true_witness(diagnosis, lambda x: -x @ x)


@pytest.mark.parametrize(
    ("function", "bounds", "tolerance"),
    [
        (lambda x, rng: max(0.0, x.sum() - 1.9), (0, 1), None),
        (lambda x, rng: np.float32(x[0] + 2 * x[1]), (0, 1), 0),
        (lambda x, rng: np.float32(1e6 + x.sum()), (0, 1), None),
        (lambda x, rng: -x[0] - 2 * x[1], (1e-9, 1000), 0),
        (lambda x, rng: rng.choice([-1, 1]) * x[0] ** 2, (-1, 1), None),
    ],
)
def test_rounding_and_ties_are_no_counterexample(function, bounds, tolerance):
    verdicts = {
        diagnose(function, [bounds] * 2, seed, 1000, tolerance).verdict for seed in range(6)
    }
    assert "not_convex" not in verdicts
