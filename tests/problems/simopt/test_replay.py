"""Pseudo-gradient search resumes from a folder, without its runs being simulated again."""

import numpy as np
import pytest
from simopt.models.example import Example2Problem

import simconvex as sc
from problems.simopt.api import Problem


class Listed(Example2Problem):
    """Its traces cannot be pickled, and its pseudo-gradient remembers what it has proposed."""

    def trace(self):
        slope = np.array(self.model.factors["x"]) - [1, 2, 3, 4]
        return lambda: slope

    def pseudo_gradient(self, x, traces):
        return np.mean([trace() for trace in traces], axis=0), iter(range(10**6))

    def trial(self, x, gradient, size, price, rng):
        k = (next(gradient[1]) + rng.integers(2)) % 4
        x[k] = np.clip(x[k] - size * np.sign(gradient[0][k]) + rng.integers(-1, 2), -4, 4)
        return x


@pytest.fixture
def runs(monkeypatch):
    """Counts the replications, and is interrupted after `stop` of them."""
    seen, simulate = {"count": 0, "stop": np.inf}, Problem.simulate

    def counted(self, solution, num_macroreps=1):
        if seen["count"] >= seen["stop"]:
            raise KeyboardInterrupt
        seen["count"] += num_macroreps
        simulate(self, solution, num_macroreps)

    monkeypatch.setattr(Problem, "simulate", counted)
    return seen


def listed(crn=True, **folder):
    solver = sc.PseudoGradientSolver(fixed_factors={"crn_across_solns": crn})
    return sc.solve(Listed(), solver=solver, initial=[-4] * 4, budget=700, **folder)


def centre(**folder):
    return sc.solve("CALLCENTER-1", budget=200, **folder)


def bikes(**folder):
    problem = sc.get_problem("BIKESHARE-1", size=4)
    start = problem.factors["initial_solution"]
    return sc.solve(problem, solver="PSEUDOGRADIENT", initial=start, budget=200, **folder)


@pytest.mark.parametrize(
    ("solve", "stop"),
    [
        (listed, 41),
        (listed, 150),
        (lambda **k: listed(False, **k), 100),
        (centre, 130),
        pytest.param(bikes, 40, marks=pytest.mark.slow),
    ],
)
def test_it_goes_on_where_it_stopped(tmp_path, runs, solve, stop):
    unbroken, whole = solve(), runs["count"]
    runs.update(count=0, stop=stop)
    with pytest.raises(KeyboardInterrupt):
        solve(out=tmp_path)
    with (tmp_path / "search.jsonl").open("a") as file:
        file.write('\n["cut short",[[1.')
    runs["stop"] = np.inf
    assert solve(out=tmp_path, resume=True).to_dict() == unbroken.to_dict()
    assert runs["count"] <= whole + 12
    runs["count"] = 0
    assert solve(out=tmp_path, resume=True).to_dict() == unbroken.to_dict()
    assert runs["count"] <= 15  # The guards and the spot checks repeat some.


def test_notes_of_another_model_are_not_used(tmp_path, runs, monkeypatch):
    runs["stop"] = 100  # Within the search, so that only notes are stored.
    with pytest.raises(KeyboardInterrupt):
        listed(out=tmp_path)
    runs["stop"], replicate = np.inf, Example2Problem.replicate

    def upside_down(self, x):
        result = replicate(self, x)
        objective = result.objectives[0]
        return type(result)([type(objective)(-objective.value())])

    monkeypatch.setattr(Example2Problem, "replicate", upside_down)
    assert listed(out=tmp_path, resume=True).to_dict() == listed().to_dict()
