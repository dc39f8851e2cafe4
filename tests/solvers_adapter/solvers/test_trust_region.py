import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri
from simopt.experiment.run_solver import run_solver
from simopt.experiment_base import ProblemSolver, ProblemsSolvers
from simopt.models.example import ExampleProblem

import simconvex as sc
from problems.shapes import known_means as known
from problems.simopt.macroreplication import run_macroreplication
from solvers_adapter.models.subproblem import lowest_step
from solvers_adapter.solvers.registry import get_solver


def with_independent_noise(function, deviation):
    def simulation(x, rng):
        own = np.random.default_rng([int(rng.integers(2**32)), *x.view(np.uint64).tolist()])
        return function(x) + deviation * own.normal()

    return simulation


def finals(problem, count=3, **factors):
    traces = [
        run_macroreplication(problem, sc.SurrogateSolver(fixed_factors=factors), m)
        for m in range(count)
    ]
    assert [trace.error for trace in traces] == [None] * count
    return [np.array(trace.solutions[-1]) for trace in traces]


CASES = {
    "far and unbounded": (
        lambda x: np.hypot(1, np.linalg.norm(x - 500)) - 1,
        (-np.inf, np.inf),
        [0, 0],
        False,
    ),
    "on a face": (
        lambda x: x[0] + 2 * x[1] + 4 * (x[2] - 0.5) ** 2,
        (0, 1),
        [0.9, 0.9, 0.1],
        False,
    ),
    "a narrow valley": (
        lambda x: 30 * (x[0] - x[1]) ** 2 + (x.sum() - 2) ** 2,
        (-9, 9),
        [-4, -4],
        False,
    ),
    "kinks": (lambda x: np.abs(x - [1, 2, 0]).sum(), (-5, 5), [-3, -3, -3], False),
    "integer": (lambda x: ((x - [3, 7, 0]) ** 2).sum() ** 0.6, (0, 30), [15, 15, 15], True),
    "mixed": (lambda x: 3 * (x[0] - x[1] - 0.4) ** 2 + (x[1] - 4) ** 2, (0, 10), [9, 1], [0, 1]),
}


@pytest.mark.parametrize("name", CASES)
def test_it_closes_99_per_cent_of_the_gap_to_a_known_minimum_of_zero(name):
    function, bounds, start, integer = CASES[name]
    gap = function(np.array(start, dtype=float))
    noisy = with_independent_noise(function, 0.01 * gap)
    problem = sc.as_problem(noisy, [bounds], start, integer=integer)
    assert np.mean([function(x) for x in finals(problem, 2)]) < 0.01 * gap


@pytest.mark.slow
def test_a_cost_that_few_replications_bear_is_not_taken_for_none():
    problem = sc.as_problem(
        lambda x, rng: x[0] + 5 * (rng.random() < 0.1) * (10 - x[0]) ** 2, [(0, 10)], budget=2000
    )
    assert np.median(finals(problem, 5)) == pytest.approx(9, abs=1)


@pytest.mark.parametrize("use_gradients", [True, False])
def test_it_finds_the_newsvendors_fractile(use_gradients):
    def profit(order):  # Demand is Burr(2, 20); a unit gains 4 if sold and loses 4 if not.
        return 8 * quad(lambda t: (1 + t * t) ** -20, 0, order)[0] - 4 * order

    best = profit(np.sqrt(2 ** (1 / 20) - 1))
    found = finals(sc.get_problem("CNTNEWS-1"), 6, use_gradients=use_gradients)
    assert np.mean([profit(x[0]) for x in found]) > 0.99 * best


@pytest.mark.parametrize(
    "distort", [lambda g: g + 3, lambda g: 0 * g, lambda g: g * [1, 0], np.negative]
)
def test_gradients_that_belie_the_values_are_dropped(distort):
    class Misleading(ExampleProblem):
        def replicate(self, x):
            result = super().replicate(x)
            result.objectives[0].stochastic_gradients = distort(2 * np.array(x))
            return result

    assert np.abs(finals(Misleading(), 1)[0]).max() < 0.05


@settings(max_examples=12)
@given(
    st.integers(1, 150),
    st.lists(st.tuples(st.integers(0, 3), st.booleans()), max_size=4),
    st.booleans(),
)
def test_it_keeps_to_the_budget_the_bounds_and_whole_numbers(budget, variables, crn):
    widths, whole = np.array([(2, 0), *variables]).T
    seen = []

    def simulation(x, rng):
        seen.append(x)
        return (x - 1.3) @ (x - 1.3) + rng.normal() * x[0]

    problem = sc.as_problem(simulation, [(0, w) for w in widths], budget=budget, integer=whole)
    solver = sc.SurrogateSolver(fixed_factors={"crn_across_solns": crn})
    table, _ = run_solver(solver, problem, 1, n_jobs=1)
    points = np.array([*seen, *table["solution"]])
    assert len(seen) <= budget
    assert table["budget"].is_monotonic_increasing
    assert ((points >= 0) & (points <= widths)).all()
    assert not (points[:, whole == 1] % 1).any()


def test_its_randomness_is_that_of_the_generators_it_is_given():
    draws = []

    def simulation(x, rng):
        draws.append(rng.normal())
        return (x - draws[-1]) @ (x - draws[-1])

    problem = sc.as_problem(simulation, [(-3, 5)] * 2, budget=200)
    table, _ = run_solver(sc.SurrogateSolver(), problem, 2, n_jobs=1)
    first, second = (rows["solution"].tolist() for _, rows in table.groupby("mrep"))
    assert first != second
    assert len(set(draws)) < len(draws) / 3, "points share their replications"
    assert len(set(draws)) > 20, "and later blocks get new ones"
    assert run_macroreplication(problem, sc.SurrogateSolver(), 1).solutions[-1] == list(second[-1])


@pytest.mark.parametrize(
    ("model", "most"),
    [
        (known.highest_plane(10, 25), 0.005),
        (known.newsvendor(40), 0.24),
        (known.valley(30), 0.0135),
        (known.lot_sizes(8), 0.11),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_it_keeps_up_with_the_best_outside_solvers_on_hard_kinds(model, most):
    problem = sc.as_problem(model.run, model.bounds, model.start, 2000, integer=model.integer)
    assert model.gap(finals(problem, 1)[0]) < most


def test_a_rare_cost_does_not_leave_it_worse_than_its_start():
    model = known.rare_cost()
    problem = sc.as_problem(model.run, model.bounds, model.start, 6000)
    assert all(model.gap(x) < 1 for x in finals(problem, 2))


def test_a_sawtooth_does_not_hold_it_at_its_start():
    def model(x, rng):  # Every whole number is a local minimum.
        return np.sum((x - 1) ** 2 + 8 * (x % 1)) + rng.normal()

    (x,) = finals(sc.as_problem(model, [(0, 10)] * 8, [6] * 8), 1)
    assert np.sum((x - 1) ** 2) < 0.2 * 8 * 25


def test_slopes_that_miss_a_jump_are_dropped():
    def model(x, rng):  # No replication's slope shows the penalty; the mean is least at 2.04.
        return x[0] + 20 * (rng.normal() > x[0])

    assert np.median(finals(sc.as_problem(model, [(0, 5)], budget=3000))) == pytest.approx(
        2.04, abs=0.3
    )


def test_a_cost_that_the_centre_hides_is_not_taken_for_generous_bounds():
    def model(x, rng):  # At the start, 2.5, the penalty comes once in 160 runs.
        return x[0] + 20 * (rng.normal() > x[0])

    problem = sc.as_problem(model, [(0, 5)], budget=3000)
    for macroreplication in range(12):
        trace = run_macroreplication(problem, sc.SurrogateSolver(), macroreplication)
        # Single runs lead down to 0, where it comes every other time. The search must not stay.
        assert trace.solutions[np.searchsorted(trace.budgets, 1500) - 1][0] > 1


@pytest.mark.parametrize(
    ("constraint", "integer", "best"),
    [
        ("x1 + x2 + x3 = 6", False, [3, 1, 2]),
        (["x1 <= x2", "x2 <= x3"], False, [4, 4, 4]),
        ("x1 + x2 + x3 <= 6", True, [3, 1, 2]),
        (lambda x: x @ x <= 12.5, False, [2.5, 1.5, 2]),
    ],
)
def test_it_simulates_only_feasible_points_and_ends_at_the_best(constraint, integer, best):
    def model(x, rng):
        return np.sum((x - [5, 3, 4] - 0.3 * rng.normal(size=3)) ** 2)

    # The problem raises if it is asked for an infeasible point.
    problem = sc.as_problem(
        model, [(0, 10)] * 3, budget=800, integer=integer, constraints=constraint
    )
    assert finals(problem, 1)[0] == pytest.approx(best, abs=0.15)


@pytest.mark.parametrize(("start", "integer"), [([9, 9], False), ([1, 1], False), ([9, 9], True)])
def test_it_backs_off_from_a_chance_constraint_until_that_is_shown_to_hold(start, integer):
    def model(x, rng):
        return {"cost": x.sum(), "short": float((rng.normal(4, 1, 2) > x).any())}

    rules = {"response": "cost", "limits": {"short": 0.1}, "integer": integer}
    (x,) = finals(sc.as_problem(model, [(0, 10)] * 2, start, 5000, **rules), 1)
    assert ndtr(x - 4).prod() >= 0.9
    assert x.sum() <= (12 if integer else 2 * (4 + ndtri(0.9**0.5)) + 0.7)


def test_a_feasible_start_is_never_traded_for_an_infeasible_answer():
    def model(x, rng):
        return {"cost": x[0], "risk": float(x[0] < 5) + 0.1 * rng.normal()}

    problem = sc.as_problem(model, [(0, 10)], [5], 1000, response="cost", limits={"risk": 0.2})
    assert all(x[0] >= 5 for x in finals(problem, 2))


@pytest.mark.parametrize("name", ["CMAES", "COBYQA"])
@pytest.mark.parametrize("dim", [1, 3])
def test_outside_solvers_run_as_simopts_and_keep_to_the_budget(name, dim):
    problem = sc.as_problem(lambda x, rng: x @ x + rng.normal(), [(-1, 5)] * dim, budget=400)
    first, again = (run_macroreplication(problem, get_solver(name), 0) for _ in range(2))
    assert (first.error, first.solutions) == (None, again.solutions)
    assert first.runs <= 400
    assert np.abs(first.solutions[-1]).max() < 0.1


@pytest.mark.slow
def test_it_works_in_simopts_experiments(tmp_path, monkeypatch):
    import joblib
    import simopt.experiment.multiple

    for module in (simopt.experiment.single, simopt.experiment.multiple):
        monkeypatch.setattr(module, "EXPERIMENT_DIR", tmp_path, raising=False)
    monkeypatch.chdir(tmp_path)
    function = sc.as_problem(lambda x, rng: x @ x + rng.normal(), [(-1, 3)], budget=100)
    assert ProblemSolver(solver=sc.SurrogateSolver(), problem=function).check_compatibility() == ""
    group = ProblemsSolvers(
        solvers=[sc.SurrogateSolver()], problems=[function, sc.get_problem("EXAMPLE-1", budget=100)]
    )
    with joblib.parallel_config("sequential"):
        group.run(2)
        group.post_replicate(20)
        group.post_normalize(20)
    for experiment in group.experiments[0]:
        assert all(np.abs(xs[-1]).max() < 0.01 for xs in experiment.all_recommended_xs)
        assert len(experiment.progress_curves) == 2


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 4))
def test_the_step_is_as_low_as_a_general_solver_finds(seed, dim, cuts):
    rng = np.random.default_rng(seed)
    heights, slopes, root = (
        -rng.random(cuts),
        rng.normal(size=(cuts, dim)),
        rng.normal(size=(dim, dim)),
    )
    limits = -rng.random(dim), rng.random(dim)

    def model(step):
        return (heights + slopes @ step).max() + ((root @ step) ** 2).sum() / 2

    step, value = lowest_step(heights, slopes, root.T @ root, limits)
    rival = minimize(model, np.zeros(dim), bounds=np.transpose(limits), method="Powell")
    assert value == pytest.approx(model(step))
    assert value <= rival.fun + 1e-5
