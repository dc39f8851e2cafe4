import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from problems.errors import ModelError
from problems.functions.function_oracle import FunctionOracle
from problems.oracles.oracle import Request, batches
from problems.subject import make_subject


def noisy(x, rng):
    return x.sum() * rng.normal() + rng.spawn(1)[0].random()


@given(st.booleans(), st.permutations(range(4)), st.integers(0, 5), st.integers(1, 4))
def test_a_replication_does_not_depend_on_what_else_is_asked(crn, order, first, count):
    points = np.array([[0.0, 1], [2, 3], [4, 5], [-0.0, 1]])
    oracle = FunctionOracle(noisy, 2, seed=1, crn=crn)
    whole = oracle.sample(points, range(10))
    part = oracle.sample(points[order], range(first, first + count))
    assert (part == whole[first : first + count, order]).all()
    assert (whole[:, 0] == whole[:, 3]).all()


@pytest.mark.parametrize("problem", [lambda x, rng: x @ x + rng.spawn(1)[0].normal(), "EXAMPLE-1"])
def test_crn_shares_noise_and_can_be_switched_off(problem):
    def correlation(crn):
        oracle = make_subject(problem, [(-1, 1)] * 2).oracle(crn=crn)
        return np.corrcoef(oracle.sample([[0, 0], [1, 0]], range(400)).T)[0, 1]

    assert correlation(True) == pytest.approx(1)
    assert abs(correlation(False)) < 4 / math.sqrt(400)


@given(
    st.lists(st.tuples(st.integers(1, 6), st.integers(1, 6)), max_size=4),
    st.lists(st.integers(1, 20), min_size=1),
)
def test_batches_hold_every_run_once_and_in_order(shapes, sizes):
    def runs(requests):
        return [(j, x) for points, span in requests for j in span for x in points.ravel()]

    requests = [Request(np.arange(n)[:, None], range(n, n + m)) for n, m in shapes]
    cut = [runs(batch) for batch in batches(requests, itertools.cycle(sizes))]
    assert list(itertools.chain(*cut)) == runs(requests)
    assert all(len(b) == size for b, size in zip(cut[:-1], itertools.cycle(sizes)))


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        (lambda: math.nan, "NaN"),
        (lambda: -math.inf, "infinity"),
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: None, "None"),
        (lambda: "3", "returned '3'"),
        (lambda: [1, 2], "returned .1, 2."),
    ],
)
def test_a_failing_model_names_the_point_and_the_replication(failure, words):
    oracle = FunctionOracle(lambda x, rng: failure() if x[0] == 2.5 else 0, 1)
    with pytest.raises(ModelError, match=rf"{words}.* at x = \(2.5\), replication 7") as caught:
        oracle.sample([[1], [2.5]], range(7, 9))
    assert (caught.value.point, caught.value.replication) == ((2.5,), 7)
