import pickle

import numpy as np
import pytest
from scipy.optimize import minimize
from simopt.base import ConstraintType, Solution, VariableType
from simopt.experiment.run_solver import run_solver

import simconvex as sc
from problems.simopt.problem_oracle import SimOptOracle
from problems.simopt.streams import generators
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


@pytest.fixture(scope="module")
def diagnosis():
    return sc.diagnose(hill, [(-2, 3), (-2, 2)], maximize=True, budget=6000)


def test_the_surrogate_is_a_callable_for_scipy(diagnosis):
    surrogate = diagnosis.surrogate
    result = minimize(
        lambda x: -surrogate(x),
        [0, 0],
        jac=lambda x: -surrogate.gradient(x),
        bounds=diagnosis.bounds,
    )
    assert -result.fun == pytest.approx(surrogate(surrogate.optimum), abs=1e-4)
    with pytest.raises(sc.InputError, match="one point of 2"):
        surrogate([[0, 0], [1, 1]])


def test_the_surrogates_problem_has_the_originals_sense_and_supergradients(diagnosis):
    surrogate, problem = diagnosis.surrogate, diagnosis.surrogate.as_problem()
    assert (problem.minmax, problem.upper_bounds) == ((1,), (3, 2))
    points = np.random.default_rng(0).uniform(-2, 2, (30, 2))
    for x in points:
        solution = simulate(problem, x)
        plane = solution.objectives[0, 0] + (points - x) @ solution.objectives_gradients[0, 0]
        assert (plane >= surrogate.predict(points) - 1e-9).all()
    found = last_solution("NELDMD", pickle.loads(pickle.dumps(surrogate.as_problem(budget=3000))))
    assert surrogate(found) == pytest.approx(surrogate(surrogate.optimum), abs=0.02)


@pytest.mark.slow
def test_the_surrogates_problem_keeps_deterministic_constraints():
    problem = sc.diagnose("RMITD-1", budget=3000).surrogate.as_problem(budget=300)
    original = sc.get_problem("RMITD-1")
    assert (problem.constraint_type, problem.variable_type) == (
        ConstraintType.DETERMINISTIC,
        VariableType.DISCRETE,
    )
    assert not problem.check_deterministic_constraints((70, 100, 10))
    assert original.check_deterministic_constraints(tuple(last_solution("RNDSRCH", problem)))


def test_the_surrogates_problem_has_fitted_stochastic_constraints():
    def model(x, rng):
        return {"cost": x.sum() + rng.normal(), "risk": (x - 1) @ (x - 1) + 0.1 * rng.normal()}

    diagnosis = sc.diagnose(model, [(0, 2)] * 2, response="cost", limits={"risk": 0.5}, budget=5000)
    problem, points = diagnosis.surrogate.as_problem(), diagnosis.surrogate.points[:20]
    assert (problem.constraint_type, problem.n_stochastic_constraints) == (
        ConstraintType.STOCHASTIC,
        1,
    )
    fitted = [simulate(problem, x).stoch_constraints[0, 0] for x in points]
    assert fitted == pytest.approx(
        ((points - 1) ** 2).sum(axis=1) - 0.5, abs=4 * 0.1 / np.sqrt(200)
    )
    # Its optimum is on the limit's edge, where it may break it, so a solver keeps its own start.
    assert diagnosis.warm_start().factors["initial_solution"] == (1, 1)


def test_a_warm_start_is_the_original_problem_from_the_optimum():
    original = sc.get_problem("CNTNEWS-1", sales_price=10)
    diagnosis = sc.diagnose(original, budget=5000)
    warm = diagnosis.warm_start(budget=77)
    assert type(warm) is type(original)
    assert warm.factors == {"initial_solution": tuple(diagnosis.surrogate.optimum), "budget": 77}
    assert warm.model.factors["sales_price"] == 10
    assert original.factors["initial_solution"] == (0,)


def test_a_warm_start_keeps_to_the_bounds_response_and_sense_that_were_checked():
    settings = {"response": "stockout_qty", "budget": 4000}
    warm = sc.diagnose("CNTNEWS-1", [(0.05, 0.2)], **settings).warm_start()
    warm = pickle.loads(pickle.dumps(warm))
    assert (warm.lower_bounds, warm.upper_bounds, warm.minmax) == ((0.05,), (0.2,), (-1,))
    direct = SimOptOracle(sc.get_problem("CNTNEWS-1"), response="stockout_qty")
    assert (SimOptOracle(warm).sample([0.1], range(9)) == direct.sample([0.1], range(9))).all()
    assert last_solution("SURROGATE", warm) == pytest.approx(0.2)


@pytest.mark.parametrize("solver", ["NELDMD", "ADAM", "ALOE"])
def test_a_warm_start_on_the_bounds_crashes_no_solver(solver):
    diagnosis = sc.diagnose(lambda x, rng: ((x - [-1, 4, 1]) ** 2).sum(), [(0, 3)] * 3, budget=2000)
    found = last_solution(solver, diagnosis.warm_start(solver, budget=300))
    assert found == pytest.approx([0, 3, 1], abs=0.6)
