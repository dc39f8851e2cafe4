"""The short cuts to a run's random numbers give what NumPy and Python themselves give."""

import pickle
import random

import numpy as np
import pytest
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.base import Solution

import simconvex as sc
from problems.functions import global_generators, seeds
from problems.functions.function_oracle import FunctionOracle


def plain(x, rng):
    return rng.random()


def spawning(x, rng):
    return rng.random() + rng.spawn(1)[0].random()


def copying(x, rng):
    return spawning(x, pickle.loads(pickle.dumps(rng)))


@pytest.mark.parametrize("model", [plain, spawning, copying])
@pytest.mark.parametrize("most", [3, 100])
def test_a_replication_has_numpys_own_numbers_however_often_it_is_run(model, most, monkeypatch):
    monkeypatch.setattr(seeds, "MOST_KEPT", most)
    oracle, problem = FunctionOracle(model, 1, seed=7), sc.as_problem(model, [(0, 1)])
    by_key = [np.random.SeedSequence(7, spawn_key=(j, 0)) for j in range(8)]
    streams = [MRG32k3a(s_ss_sss_index=[0, 0, j]) for j in range(8)]
    by_stream = [[int(stream.random() * 2**32) for _ in range(3)] for stream in streams]
    expected = [[model(0, np.random.default_rng(s)) for s in way] for way in (by_key, by_stream)]
    for _ in range(3):
        solution = Solution((0.5,), problem)
        solution.attach_rngs([MRG32k3a(s_ss_sss_index=[0, 0, 0])])
        problem.simulate(solution, 8)
        assert oracle.sample([[0], [1]], range(8)).T.tolist() == [expected[0]] * 2
        assert solution.objectives.ravel().tolist() == expected[1]


@pytest.mark.parametrize("reads_memory", [True, False])
@pytest.mark.parametrize(
    "draw",
    [random.random, random.gauss, lambda: random.getrandbits(32 * 624), np.random.random],
)
def test_a_glance_sees_any_draw_and_can_undo_it(draw, reads_memory, monkeypatch):
    if not reads_memory:
        monkeypatch.setattr(global_generators, "_PYTHON_MEMORY", None)
    random.seed(1)
    random.gauss()  # It keeps a spare, so the next one leaves the twister alone.
    before, state = global_generators.glance(), random.getstate()
    assert global_generators.glance() == before
    first = draw()
    assert global_generators.glance() != before
    global_generators.restore(global_generators.state_at(before))
    assert (random.getstate(), draw()) == (state, first)
