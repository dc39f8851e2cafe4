import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from problems.shapes import known_means as known
from problems.shapes.plans.lots import nearest_whole_point, turned_lots
from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.bound.bounding import bound_gap
from solvers_adapter.bound.planes.samples import Sample
from solvers_adapter.bound.stars.draws import Shape
from solvers_adapter.bound.stars.floor import Floor

VALLEY, FLOOR_OF_IT = np.array([[12, -17, 0], [0.05, 0.05, 0], [0, 0, 1]]), np.array([27, 19, 20.3])


def valley(x):
    """No step of less than (7, 5) leads down from (10, 7)."""
    return ((VALLEY @ (x - FLOOR_OF_IT)) ** 2).sum()


def on_a_face(x):
    return 3 * x[0] + (x[1] + x[0] - 12) ** 2 / 10 + abs(x[2] - 20)


def ridge(x):
    """Flat along its floor but for a slight tilt, so that the bound is tight."""
    return 4 * abs(x[0] - x[1]) + 0.1 * x[1] + 2 * abs(x[2] - 20)


def skewed(mean):
    return lambda x, rng: mean(x) + known.unshared(x, rng).lognormal(0, 1.2)


def rare_saving(x, rng):
    """Nearly every replication rises in the first variable, but the mean falls."""
    return x[0] * (1 - 40 * (rng.random() < 0.03)) + ((x[1:] - 20) ** 2).sum()


def fee(x, rng):
    return ((x[1:] - 20) ** 2).sum() + 10 * (rng.uniform(0, 40) < x[0])


AWKWARD = {
    "valley": (
        known.with_independent_noise(valley, 0.3),
        [10, 7, 20],
        valley([10, 7, 20]) - valley(nearest_whole_point(VALLEY, FLOOR_OF_IT)),
    ),
    "face": (skewed(on_a_face), [2, 10, 20], 6),
    "ridge": (skewed(ridge), [30, 30, 20], 3),
    "rare saving": (rare_saving, [10, 20, 20], 6),
    "fee": (fee, [20, 20, 20], 5),
}


@pytest.mark.slow
def test_it_holds_95_times_in_100_on_awkward_models(bound_at):
    misses = [
        bound_at(x, model, [(0, 40)] * 3, 2000, seed, integer=True).value < gap
        for (model, x, gap), seed in itertools.product(AWKWARD.values(), range(4))
    ]
    assert sum(misses) <= binom.ppf(0.95, len(misses), 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "integer"),
    [
        (turned_lots(8), True),
        (known.unshared_instead(turned_lots(4), 0.02), True),
        (turned_lots(6), [0, 2, 4]),
    ],
    ids=["shared noise", "independent noise", "mixed"],
)
def test_it_is_of_use_on_the_runs_of_a_default_solve(bound_at, model, integer):
    bound = bound_at(model.best, model.run, model.bounds, 12_000, integer=integer)
    assert bound.value < 0.25 * model.starting_gap


def test_it_runs_only_whole_points_that_meet_the_constraints(bound_at):
    def model(x, rng):
        assert not (x % 1).any()
        assert x @ [1, 2, 3] <= 60
        return ((x - 20) ** 2).sum() + 20 * known.unshared(x, rng).normal()

    for rule in ("x1 + 2*x2 + 3*x3 <= 60", lambda x: x @ [1, 2, 3] <= 60):
        bound = bound_at([14, 11, 8], model, [(0, 40)] * 3, 3000, integer=True, constraints=rule)
        assert bound.value >= 261 - 258  # The means there and at (15, 12, 7).


def test_a_mean_that_bends_the_wrong_way_voids_it(bound_at):
    model = known.with_independent_noise(lambda x: x @ (x * [1, -9, 1]), 1)
    bound = bound_at([0] * 3, model, [(-9, 9)] * 3, 2000, integer=True)
    assert bound.contradiction.gaps((bound.contradiction.all_points**2 @ [1, -9, 1])[None]) > 0


def terms(steps):
    return np.c_[np.ones(len(steps)), steps.clip(0), (-steps).clip(0)]


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_over_all_the_middles_of_a_box_the_floor_lies_under_a_convex_function(seed, dim):
    rng = np.random.default_rng(seed)
    shape = Shape(1.0 * rng.integers(1, 4, dim), 1.0 * rng.integers(0, 3, dim))
    slopes, heights = rng.normal(size=(dim, 4)), rng.normal(0, 3, 4)

    def mean(x):
        return (x @ slopes + heights).max(axis=-1)

    shifts = itertools.product(*(np.arange(-half, half + 1) for half in shape.halves))
    losses = np.array([np.r_[0, mean(shape.places(np.array(own)))] for own in shifts])
    steps = rng.normal(size=(300, dim)) * rng.choice([1, 5, 50], (300, 1))
    assert (terms(steps) @ shape.gains(losses).mean(axis=0) >= -mean(steps) - 1e-9).all()


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_a_raised_floor_allows_for_students_margin_at_every_point(seed, dim):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(9, 2 * dim + 1)) @ rng.normal(size=(2 * dim + 1,) * 2)
    axes, node = np.eye(dim) + np.triu(rng.normal(size=(dim, dim)), 1), rng.normal(size=dim)
    floor = Floor(axes, node, (Sample.of(rows),), 0.025, np.zeros(2 * dim + 1))
    ends = np.sort(rng.normal(0, 3, (2, dim)), axis=0)
    places = ends[0] + np.ptp(ends, axis=0) * rng.choice([0, 0.3, 0.8, 1], (100, dim))
    gains = terms(places - node) @ rows.T
    highest = gains.mean(axis=1) + 2.306 * gains.std(axis=1, ddof=1) / 3
    raised = np.c_[np.ones(100), places @ axes.T] @ floor.raised(axes, ends).T
    assert (raised.min(axis=1) >= highest - 1e-9).all()


@pytest.mark.slow
@pytest.mark.parametrize("log", [None, ["x1"]])
def test_a_fee_that_few_replications_straddle_is_allowed_for(log):
    def place(n):
        return np.log(n) / np.log(1000) if log else n / 1000

    def model(x, rng):  # The fee adds 0.1 to the slope of the mean, so the best place is 0.55.
        fee = 0.4 * (rng.random() < 0.25) * (place(x[0]) > rng.random())
        return (place(x[0]) - 0.6) ** 2 + fee + (x[1] - 0.5) ** 2

    subject = make_subject(model, [range(1, 1001), (0, 1)], log=log)
    start = subject.region.coordinates.of(np.array([63.0 if log else 600.0, 0.5]))
    for seed in range(12):
        study = Study(subject.oracle(seed), subject.region, 2500, seed=seed, start=start)
        found = bound_gap(study.share(2500))
        assert found.value >= (place(63 if log else 600) - 0.55) ** 2
