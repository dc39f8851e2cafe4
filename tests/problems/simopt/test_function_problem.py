import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simopt.base import Solution, VariableType
from simopt.experiment.run_solver import run_solver

import simconvex as sc
from problems.simopt.problem_oracle import SimOptOracle
from problems.simopt.streams import Generator, generators
from solvers_adapter.solvers.registry import get_solver


def hill(x, rng):
    return 5 - (x[0] - 1) ** 2 - 2 * (x[1] + 0.5) ** 2 + rng.normal()


def last_solution(solver, problem):
    return np.array(run_solver(get_solver(solver), problem, 1, n_jobs=1)[0]["solution"].iloc[-1])


def simulate(problem, x):
    solution = Solution(tuple(x), problem)
    solution.attach_rngs(generators(problem, 0, 0, 0), copy=False)
    problem.simulate(solution, 1)
    return solution


@pytest.mark.parametrize("solver", ["ASTRODF", "NELDMD", "ADAM", "SURROGATE"])
def test_simopt_solvers_climb_a_plain_function(solver):
    problem = sc.as_problem(hill, [(-20, 20)], initial=[-1, 1], budget=6000, maximize=True)
    assert last_solution(solver, problem) == pytest.approx([1, -0.5], abs=0.3)


def test_dasso_takes_an_integer_function():
    problem = sc.as_problem(hill, [(-4, 4)], [-4, 4], maximize=True, integer=True)
    assert last_solution("DASSO", problem) == pytest.approx([1, -0.5], abs=1.5)


def test_a_function_gets_common_random_numbers_from_simopt():
    values = SimOptOracle(sc.as_problem(hill, [(-2, 2)] * 2)).sample([[1, 0], [0, 0]], range(400))
    assert values[:, 0] - values[:, 1] == pytest.approx(1)
    assert values[:, 0].std() == pytest.approx(1, abs=4 / np.sqrt(800))


def test_a_lambda_survives_simopts_pickling_and_problems_tell_functions_apart():
    problem = sc.as_problem(lambda x, rng: x[0] + rng.random(), [(0, 1)])
    twin = pickle.loads(pickle.dumps(problem))
    assert simulate(twin, [0.5]).objectives == simulate(copy.deepcopy(problem), [0.5]).objectives
    assert problem == copy.deepcopy(problem)
    assert problem != sc.as_problem(lambda x, rng: -x[0], [(0, 1)])


@given(
    st.lists(
        st.tuples(st.integers(-9, 9), st.integers(1, 9), st.booleans()), min_size=1, max_size=4
    )
)
def test_random_solutions_and_the_start_keep_to_the_bounds(variables):
    bounds = [(low, low + width) for low, width, _ in variables]
    whole = np.array([flag for *_, flag in variables])
    problem = sc.as_problem(hill, bounds, integer=whole)
    rng = Generator(s_ss_sss_index=[1, 0, 0])
    for x in [
        problem.factors["initial_solution"],
        *(problem.get_random_solution(rng) for _ in range(9)),
    ]:
        assert problem.check_deterministic_constraints(x)
        assert [isinstance(value, int) for value in x] == whole.tolist()
    assert (problem.variable_type == VariableType.CONTINUOUS) == (not whole.any())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((hill, [(0, np.inf)]), "give initial"),
        ((hill, [(0, 1)], [2]), "within 0:1"),
        ((hill, [(0, 1)] * 3, [0, 0]), "3 pairs"),
        ((hill, [(1, 0)]), "reversed"),
        ((hill, [(np.nan, 0)], [0]), "not finite"),
        ((hill, [(0, 1)], None, 0), "budget"),
        ((lambda: 0, [(0, 1)]), "argument|parameter"),
        (("SAN-1", [(0, 1)]), "must be a function"),
    ],
)
def test_bad_functions_and_bounds_are_refused(arguments, message):
    with pytest.raises(sc.InputError, match=message):
        sc.as_problem(*arguments)
