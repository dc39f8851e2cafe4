"""The example of docs/architecture.md."""

from pathlib import Path

import numpy as np
import pytest

import simconvex as sc
from problems.simopt.macroreplication import run_macroreplication
from solvers_adapter.solvers.registry import SOLVERS, Entry, Kind, get_solver

DOCS = Path(__file__).parents[3] / "docs"


def profit(x, rng):
    return -np.sum((x - [1.3, 4] - 0.2 * rng.normal(size=2)) ** 2)


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.syspath_prepend(DOCS / "examples")
    monkeypatch.setitem(SOLVERS, "COMPASS", Entry("compass", "search", Kind("mixed", "box")))


def test_it_runs_in_solve_with_a_bound_and_stored_runs(tmp_path):
    about = {"maximize": True, "integer": [False, True], "out": tmp_path}
    answer = sc.solve(profit, [(0, 9)] * 2, solver="COMPASS", budget=6000, **about)
    assert answer.solver == "COMPASS"
    assert np.sum((answer.x - [1.3, 4]) ** 2) <= min(0.01, answer.gap_bound)
    assert len(np.load(tmp_path / "runs.npy")) >= answer.simulations - 10 > 3000


def test_it_runs_in_simopts_experiments():
    problem = sc.as_problem(profit, [(0, 9)] * 2, budget=1000, maximize=True)
    trace = run_macroreplication(problem, get_solver("COMPASS"), 0)
    assert (trace.error, trace.runs <= 1000) == (None, True)
    assert trace.solutions[-1] == pytest.approx([1.3, 4], abs=0.2)


def test_the_manual_shows_the_file_that_is_tested():
    source = (DOCS / "examples" / "compass.py").read_text("utf-8")
    assert source in (DOCS / "architecture.md").read_text("utf-8")
