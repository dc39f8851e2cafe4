"""A worker's numbers must be the caller's, whatever was edited or reloaded."""

import importlib
import os
import sys

import numpy as np
import pytest

import simconvex as sc
from problems.execution.parallel import ParallelOracle
from problems.execution.workers import Workers
from problems.functions.function_oracle import FunctionOracle
from problems.oracles.attempts import Terms
from problems.oracles.oracle import Request, blocks_of

MODEL = """
import time
SIGN = {}
def f(x, rng):
    time.sleep(0.002)
    return SIGN * x @ x + rng.normal()
"""
POINTS = np.linspace(0, 1, 9)[:, None]


@pytest.fixture
def edit(tmp_path, monkeypatch):
    def edit(sign):
        (tmp_path / "edited_model.py").write_text(MODEL.format(sign))
        importlib.invalidate_caches()

    monkeypatch.syspath_prepend(tmp_path)
    edit(-1)
    yield edit
    sys.modules.pop("edited_model", None)


def sample_until_shared(function):
    with Workers(2) as workers:
        oracle = ParallelOracle(FunctionOracle(function, 1), workers)
        while oracle._starting != []:
            oracle.sample(POINTS, range(2))
        return blocks_of(batch := [Request(POINTS, range(2))], oracle.share(batch, Terms()))[0]


def test_workers_run_a_reloaded_model_and_an_edit_without_a_reload_is_refused(edit):
    module = importlib.import_module("edited_model")
    dome = sample_until_shared(module.f)
    edit(1)
    with pytest.raises(sc.InputError, match="other numbers than this process"):
        sample_until_shared(module.f)
    bowl = sample_until_shared(importlib.reload(module).f)
    assert (bowl - dome)[0] == pytest.approx(2 * POINTS**2)


@pytest.mark.slow
def test_the_harness_refuses_workers_with_another_model(edit):
    module = importlib.import_module("edited_model")
    module.SIGN = 1
    with pytest.raises(sc.InputError, match="other numbers than this process"):
        sc.compare_solvers([sc.as_problem(module.f, [(0, 1)], budget=10)], ["RNDSRCH"], jobs=2)


def test_a_model_with_randomness_of_its_own_is_not_taken_for_stale():
    with Workers(2) as workers:
        assert workers.require_own_numbers(lambda: np.array(list(os.urandom(8)), float)) is None
