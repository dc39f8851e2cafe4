import subprocess
import sys

import numpy as np
import pytest
from simopt.experiment.run_solver import run_solver
from simopt.models.example import Example2Problem

import simconvex as sc
from problems.simopt.macroreplication import run_macroreplication
from problems.simopt.problem_oracle import SimOptOracle


class Traced(Example2Problem):
    """‖x − (1, 2, 3, 4)‖² and noise, with the protocol added as a user would."""

    def __init__(self):
        super().__init__()
        self.sizes = []

    def trace(self):
        return np.array(self.model.factors["x"]) - [1, 2, 3, 4]

    def pseudo_gradient(self, x, traces):
        return np.mean(traces, axis=0)

    def trial(self, x, gradient, size, price, rng):
        self.sizes.append(size)
        k = rng.integers(4)
        x[k] = np.clip(x[k] - size * np.sign(gradient[k]), -4, 4)
        return x


def test_a_users_problem_is_solved_with_halving_restarts_and_a_fresh_estimate():
    problem, solver = (
        Traced(),
        sc.PseudoGradientSolver(fixed_factors={"first_size": 8, "restarts": 1}),
    )
    assert solver.run(problem)["solution"].iloc[-1] == solver.estimate.x == (1, 2, 3, 4)
    changes = np.flatnonzero(np.diff(problem.sizes, prepend=0))
    assert np.array(problem.sizes)[changes].tolist() == [8, 4, 2, 1] * 2
    assert abs(solver.estimate.value) < 4 / np.sqrt(50)
    searched = SimOptOracle(problem).sample([1, 2, 3, 4], range(50)).mean()
    assert solver.estimate.value != pytest.approx(searched)


def test_other_problems_and_infeasible_trials_are_refused():
    with pytest.raises(sc.InputError, match="needs the methods trace"):
        run_solver(sc.PseudoGradientSolver(), sc.get_problem("SAN-1"), 1, n_jobs=1)

    class Straying(Traced):
        def trial(self, x, *_):
            return x + 9

    assert "infeasible" in run_macroreplication(Straying(), sc.PseudoGradientSolver(), 0).error


def test_it_beats_heuristic_7_and_comes_near_the_markov_allocation():
    def failures(budget=1500, **factors):
        problem = sc.get_problem("BIKESHARE-1", size=12, budget=budget, **factors)
        trace = run_macroreplication(problem, sc.PseudoGradientSolver(), 0)
        assert trace.error is None
        return SimOptOracle(problem, seed=5).sample([trace.solutions[-1]], range(200))[:, 0]

    searched = failures()
    ahead = failures(moves="heuristic-7") - searched
    assert ahead.mean() > 3 * ahead.std() / np.sqrt(200)
    assert searched.mean() < 1.05 * failures(1, start="markov").mean()


@pytest.mark.slow
def test_it_finds_the_erlang_c_staffing_and_the_cheaper_group():
    factors = {"arrival_rates": [2], "routing": [[1], [2]], "service_rates": [[0.2], [0.2]]}
    problem = sc.get_problem("CALLCENTER-1", costs=[1.2, 1], period=1200, budget=1500, **factors)
    assert run_macroreplication(problem, sc.PseudoGradientSolver(), 0).solutions[-1] == [0, 14]


@pytest.mark.slow
def test_it_schedules_shifts_to_a_service_level_that_holds_on_fresh_days():
    problem = sc.get_problem("CALLCENTER-1", case="schedule", budget=2500)
    trace = run_macroreplication(problem, sc.PseudoGradientSolver(), 0)
    ends = [trace.solutions[0], trace.solutions[-1]]
    (before, _), (cost, shortfall) = (
        SimOptOracle(problem, seed=5).sample_outputs(ends, range(400)).mean(axis=0)
    )
    assert shortfall < 0
    assert cost < before / 2


@pytest.mark.slow
def test_too_many_variables_get_no_pass_and_this_solver_is_advised():
    problem = sc.get_problem("BIKESHARE-1", size=34, hours=(7, 9))
    diagnosis = sc.diagnose(problem, budget=600)
    assert (diagnosis.verdict, diagnosis.advice[0].solver) == ("inconclusive", "PSEUDOGRADIENT")
    assert "too many for a real search" in diagnosis.reason
    answer = sc.solve(problem, budget=600)
    assert (answer.solver, answer.improvement_interval[0] > 0) == ("PSEUDOGRADIENT", True)


def test_the_main_path_imports_none_of_it():
    code = "import sys, simconvex as sc; sc.get_problem('SAN-1'); sc.diagnose; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "problems.catalog" in loaded
    assert not any(
        part in loaded
        for part in (
            "bikeshare.simulation",
            "call_center.simulation",
            "pseudo_gradient.solver",
            "matplotlib",
            "jinja2",
        )
    )
