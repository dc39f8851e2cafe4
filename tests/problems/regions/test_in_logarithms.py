import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from problems.errors import InputError
from problems.regions.choice import Choice
from problems.regions.domain import Domain
from problems.study import Request, Study
from problems.subject import make_subject


def region_of(bounds, log=True, **settings):
    return make_subject(lambda x: 0.0, bounds, log=log, **settings).region


@given(st.floats(1e-9, 1e6), st.floats(1.001, 1e9), st.floats(-0.5, 1.5))
def test_values_keep_to_the_bounds_and_meet_them_exactly(low, ratio, position):
    region = region_of([(low, high := low * ratio)])
    assert region.in_values.bounds == [(low, high)]
    (value,) = region.coordinates.values(np.array([position]))
    assert low <= value <= high
    assert value == pytest.approx(low * ratio ** np.clip(position, 0, 1), rel=1e-12)


def test_a_short_number_comes_back_as_it_was_typed():
    own = region_of([(1e-4, 5000)]).coordinates
    values = np.array([[0.001], [0.3], [37.5], [50.0], [4999.0]])
    assert (own.values(own.of(values)) == values).all()


@given(st.integers(1, 50), st.integers(9, 10**5), st.sampled_from([1, 5]), st.integers(0, 99))
def test_lines_of_whole_numbers_are_exactly_straight(low, ratio, step, seed):
    region = region_of([range(step * low, step * low * ratio + 1, step), (0.1, 7)])
    starts, ends = np.split(region.sample(8, np.random.default_rng(seed)), 2)
    lines = [
        region.line(*pair, size) for pair in zip(starts, ends, strict=True) for size in (5, 65)
    ]
    for line in [*region.triples(starts, ends), *(own for own in lines if own is not None)]:
        numbers = [int(n) for n in region.coordinates.values(line)[:, 0]]
        assert all(
            a * c == b * b for a, b, c in zip(numbers, numbers[1:], numbers[2:], strict=False)
        )
        assert not any(n % step for n in numbers)
        assert np.abs(np.diff(line, 2, axis=0)).max() < 1e-14


@pytest.mark.parametrize(
    ("text", "is_straight"),
    [
        ("a <= 50", True),
        ("-2*a <= -9", True),
        ("a <= 3*b", True),
        ("a + 2*b <= 80", False),
        ("a + b >= 30", False),
        ("a - b + 10*c <= 20", False),
    ],
)
def test_faces_cut_off_no_point_that_a_constraint_allows(text, is_straight):
    bounds = {"a": (1, 100), "b": (0.5, 60), "c": (-2, 2)}
    region, plain = (region_of(bounds, log, constraints=text) for log in (["a", "b"], None))
    points = region.snap(np.random.default_rng(0).random((3000, 3)))
    allowed = plain.contains(region.coordinates.values(points))
    assert (region.contains(points) == allowed).all()
    normals, limits = Domain.of(region).declared
    within = (points @ normals.T <= limits + 1e-9).all(axis=1)
    assert within[allowed].all()
    assert region.feasible.has_hidden_faces != is_straight
    if is_straight or "80" in text:
        assert (within != allowed).mean() <= 0.002


def test_gradients_follow_the_chain_rule():
    def block(log):
        subject = make_subject("SAN-1", [(0.5, 8)], log=log)
        study = Study(subject.oracle(with_gradients=True), subject.region)
        return study.run([Request(subject.region.coordinates.of(np.full((1, 13), 2.0)), range(2))])[
            0
        ]

    assert block(True).gradients == pytest.approx(block(None).gradients * 2 * np.log(16))


@pytest.mark.parametrize("log", ["b", ["b"], [False, True], {"b": True}, {1}])
def test_variables_are_named_as_for_integer(log):
    assert region_of({"a": (0, 1), "b": (1, 9)}, log).logs.names == ["b"]


@pytest.mark.parametrize(
    ("a", "settings", "message"),
    [
        ((0, 5), {}, "a goes down to 0"),
        (Choice("x", "y"), {}, "a is a choice"),
        ((1, 9), {"constraints": "a + b = 6"}, "an equality ties a"),
        ((1, 9), {"constraints": ["a + b <= 6", "a + b >= 6"]}, "an equality ties a"),
        (range(1, 100, 3), {}, "start it at a multiple of 3"),
        (range(10, 15), {}, "no three values in even ratios"),
        ((1, 9), {"log": "c"}, "log: unknown variable 'c'"),
    ],
)
def test_what_cannot_work_is_refused(a, settings, message):
    with pytest.raises(InputError, match=message):
        region_of({"a": a, "b": (1, 9)}, **{"log": "a"} | settings)
