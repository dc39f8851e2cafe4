import numpy as np
import pytest

from problems.execution.parallel import ParallelOracle
from problems.execution.workers import Workers
from problems.functions.function_oracle import FunctionOracle
from problems.oracles.attempts import Terms
from problems.oracles.oracle import Request, blocks_of
from problems.subject import make_subject


def noisy(x, rng):
    return x.sum() * rng.normal() + rng.spawn(1)[0].random()


@pytest.mark.parametrize("problem", [lambda x, rng: x[0] * rng.normal(), "MM1-1"])
def test_workers_give_the_same_numbers(problem):
    oracle, points = make_subject(problem, [(1, 6)]).oracle(), np.linspace(1, 6, 5)[:, None]
    requests = [
        Request(points, range(2)),
        Request(points[:1], range(3, 4)),
        Request(points[:2], range(7)),
    ]
    for shared, alone in zip(
        blocks_of(requests, ParallelOracle(oracle, Workers(2)).share(requests, Terms())),
        oracle.run(requests),
        strict=True,
    ):
        assert (shared == alone).all()


def test_tasks_shrink_so_that_workers_end_together(monkeypatch):
    workers, sizes = Workers(2), []

    def run(tasks):
        for key, task in reversed(tasks.items()):
            blocks, _ = task()
            sizes.insert(0, len(blocks.rows))
            yield key, (blocks, 0.01 * sizes[0])

    monkeypatch.setattr(workers, "run", run)
    alone, points = FunctionOracle(noisy, 1), np.arange(7.0)[:, None]
    shared = ParallelOracle(alone, workers)
    for _ in range(2):  # The first time it does not know how long a run takes.
        sizes.clear()
        assert (
            shared.share([Request(points, range(9))], Terms()).rows.ravel()
            == alone.sample(points, range(9)).ravel()
        ).all()
    assert sizes == [16, 12, 9, 7, 5, 4, 3, 2, 2, 1, 1, 1]  # A quarter of what is left of 63.


@pytest.mark.parametrize(
    ("seconds", "starts"), [([9, 1e-4, 0.1, 0.1, 1e-4, 0.1], False), ([0.1] * 4, True)]
)
def test_workers_start_only_for_a_model_that_is_steadily_slow(monkeypatch, seconds, starts):
    workers, clock, started = Workers(2), iter(seconds), []
    monkeypatch.setattr(workers, "start", lambda content: started.append(content) or [])
    monkeypatch.setattr(
        "problems.execution.parallel._timed", lambda o, *asked: (o.attempt(*asked), next(clock))
    )
    oracle = ParallelOracle(FunctionOracle(noisy, 1), workers)
    for _ in seconds:
        oracle.sample([[1]], range(4))
    assert bool(started) == starts
