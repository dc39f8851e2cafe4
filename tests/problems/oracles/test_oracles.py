import copy
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mrg32k3a.python import MRG32k3a
from simopt.base import Solution

from problems.catalog import get_problem, problem_classes
from problems.errors import InputError, ModelError
from problems.execution.parallel import ParallelOracle
from problems.execution.workers import Workers
from problems.oracles.function import FunctionOracle
from problems.oracles.ledger import Ledger, OutOfRuns
from problems.oracles.oracle import Request, batches
from problems.simopt.problem_oracle import SimOptOracle
from problems.subject import make_subject

BUILDABLE = [name for name in problem_classes() if name != "ERM-EXAMPLE-1"]


def noisy(x, rng):
    return x.sum() * rng.normal() + rng.spawn(1)[0].random()


def simopt_solution(problem, x, stream, replications):
    solution = Solution(x, problem)
    rngs = [MRG32k3a(s_ss_sss_index=[stream, k, 0]) for k in range(problem.model.n_rngs)]
    solution.attach_rngs(rngs)
    problem.simulate(solution, replications)
    return solution


@pytest.mark.parametrize("name", BUILDABLE)
def test_numbers_are_simopts_own_in_any_order(name):
    subject = make_subject(name, seed=4)
    points = subject.region.sample(2, np.random.default_rng(0))
    values = subject.oracle.sample_outputs(points, range(3))
    x = tuple(
        int(v) if whole else float(v)
        for v, whole in zip(points[1], subject.region.integer, strict=True)
    )
    own = simopt_solution(get_problem(name), x, 3 + 4, 3)
    assert values[:, 1, 0].tolist() == own.objectives[:, 0].tolist()
    assert values[:, 1, 1:].ravel().tolist() == own.stoch_constraints.ravel().tolist()
    assert (subject.oracle.sample_outputs(points[::-1], range(2, 3))[0] == values[2, ::-1]).all()


def test_the_users_problem_is_left_as_it_was():
    problem = get_problem("SSCONT-1", demand_mean=80.0)
    before = copy.deepcopy((problem.factors, problem.model.factors))
    make_subject(problem, response="avg_order").oracle.sample([[300, 400]], range(2))
    assert (problem.factors, problem.model.factors) == before
    assert "replicate" not in vars(problem.model)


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
        oracle = make_subject(problem, [(-1, 1)] * 2, crn=crn).oracle
        return np.corrcoef(oracle.sample([[0, 0], [1, 0]], range(400)).T)[0, 1]

    assert correlation(True) == pytest.approx(1)
    assert abs(correlation(False)) < 4 / math.sqrt(400)


@pytest.mark.parametrize("problem", [lambda x, rng: x[0] * rng.normal(), "MM1-1"])
def test_workers_give_the_same_numbers(problem):
    oracle, points = make_subject(problem, [(1, 6)]).oracle, np.linspace(1, 6, 5)[:, None]
    requests = [
        Request(points, range(2)),
        Request(points[:1], range(3, 4)),
        Request(points[:2], range(7)),
    ]
    for shared, alone in zip(
        ParallelOracle(oracle, Workers(2)).share(requests), oracle.run(requests), strict=True
    ):
        assert (shared == alone).all()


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


def test_tasks_shrink_so_that_workers_end_together(monkeypatch):
    workers, sizes = Workers(2), []

    def run(tasks):
        for key, task in reversed(tasks.items()):
            blocks, _ = task()
            sizes.insert(0, sum(block.size for block in blocks))
            yield key, (blocks, 0.01 * sizes[0])

    monkeypatch.setattr(workers, "run", run)
    alone, points = FunctionOracle(noisy, 1), np.arange(7.0)[:, None]
    shared = ParallelOracle(alone, workers)
    for _ in range(2):  # The first time it does not know how long a run takes.
        sizes.clear()
        assert (
            shared.share([Request(points, range(9))])[0] == alone.sample_outputs(points, range(9))
        ).all()
    assert sizes == [16, 12, 9, 7, 5, 4, 3, 2, 2, 1, 1, 1]  # A quarter of what is left of 63.


@pytest.mark.parametrize(
    ("seconds", "starts"), [([9, 1e-4, 0.1, 0.1, 1e-4, 0.1], False), ([0.1] * 4, True)]
)
def test_workers_start_only_for_a_model_that_is_steadily_slow(monkeypatch, seconds, starts):
    workers, clock, started = Workers(2), iter(seconds), []
    monkeypatch.setattr(workers, "warm_up", lambda content: started.append(content) or [])
    monkeypatch.setattr(
        "problems.execution.parallel._timed", lambda o, batch: (o.run(batch), next(clock))
    )
    oracle = ParallelOracle(FunctionOracle(noisy, 1), workers)
    for _ in seconds:
        oracle.sample([[1]], range(4))
    assert bool(started) == starts


def test_a_response_can_stand_in_for_the_objective():
    sojourn = SimOptOracle(get_problem("MM1-1"), response="avg_sojourn_time").sample(
        [[4.0]], range(3)
    )
    objective = SimOptOracle(get_problem("MM1-1")).sample([[4.0]], range(3))
    assert sojourn + 0.1 * 4**2 == pytest.approx(objective)
    entry = SimOptOracle(get_problem("SAN-1"), response="longest_path_to_all_nodes[8]")
    whole = SimOptOracle(get_problem("SAN-1"), response="longest_path_length")
    assert (entry.sample(np.ones(13), range(2)) == whole.sample(np.ones(13), range(2))).all()
    with pytest.raises(InputError, match="9 entries"):
        SimOptOracle(get_problem("SAN-1"), response="longest_path_to_all_nodes").sample(
            np.ones(13), range(1)
        )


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


@given(st.lists(st.tuples(st.sets(st.integers(0, 5), min_size=1), st.integers(1, 9)), max_size=6))
def test_the_ledger_pays_once_for_each_run_and_never_overspends(requests):
    calls = []
    plain = FunctionOracle(noisy, 1)
    ledger = Ledger(FunctionOracle(lambda x, rng: calls.append(1) or noisy(x, rng), 1), 25)
    paid = set()
    for points, count in requests:
        wanted = paid | {(x, j) for x in points for j in range(count)}
        if len(wanted) > 25:
            with pytest.raises(OutOfRuns):
                ledger.sample(list(points), range(count))
        else:
            paid = wanted
            assert (
                ledger.sample(list(points), range(count))
                == plain.sample(list(points), range(count))
            ).all()
        assert ledger.spent == len(calls) == len(paid)
