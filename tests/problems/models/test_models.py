import numpy as np
import pytest
from scipy import stats
from simopt.experiment.run_solver import run_solver
from simopt.solvers.randomsearch import RandomSearch

from problems.catalog import get_problem
from problems.models.ambulance_square import call_places, mean_response
from problems.models.newsvendor import MaxProfit
from problems.simopt.problem_oracle import SimOptOracle

OURS = [
    "AMBSQUARE-1",
    "NEWSVENDOR-1",
    "BOWL-1",
    "BOWL-2",
    "DOME-1",
    "FLAT-1",
    "GG1-1",
    "TANDEM-1",
    "TANDEMCOST-1",
    "UTILITY-1",
]


def assert_mean(problem, points, expected, replications, rounding=0.0):
    values = SimOptOracle(problem).sample(points, range(replications))
    error = values.std(axis=0) / np.sqrt(replications)
    assert (np.abs(values.mean(axis=0) - expected) <= 4 * error + rounding).all()


@pytest.mark.parametrize("name", OURS)
def test_simopts_solvers_run_on_it(name):
    problem = get_problem(name, budget=60)
    history, _ = run_solver(RandomSearch(), problem, 1, n_jobs=1)
    assert history["budget"].iloc[-1] == 60
    assert all(problem.check_deterministic_constraints(x) for x in history["solution"])


def test_a_subclass_that_changes_replicate_is_not_bypassed():
    class Doubled(MaxProfit):
        def replicate(self, x):
            result = super().replicate(x)
            result.objectives[0].stochastic *= 2
            return result

    doubled, plain = (
        SimOptOracle(cls()).sample([40, 60], range(3)) for cls in (Doubled, MaxProfit)
    )
    assert (doubled == 2 * plain).all()


def test_newsvendor_matches_its_closed_form():
    stock = np.array([0, 40, 50, 55, 80])
    sold = np.array([stats.poisson(50).sf(np.arange(q)).sum() for q in stock])
    assert_mean(get_problem("NEWSVENDOR-1"), stock, 8 * sold - 3 * stock, 5000, 1e-9)


def test_an_ambulance_returns_along_y_first_and_is_sent_again_on_the_way():
    places = np.array([[0.5, 0.5], [0.5, 0.0], [1.0, 0.0]])
    # Free at (0.5, 0.5) at time 3, it is at (0.5, 0.25) when the second call comes. The third
    # waits until 4.75, and is served from the second's scene.
    mean = mean_response(np.zeros((1, 1, 2)), np.array([1, 3.5, 4]), places, np.ones(3), 1.0, 0.5)
    assert mean == pytest.approx((1 + 0.25 + (0.75 + 0.5)) / 3)


def test_the_nearest_free_ambulance_is_sent():
    bases, places = np.array([[[0.0, 0], [1, 1]]]), np.array([[0.9, 0.9], [1.0, 1.0]])
    mean = mean_response(bases, np.array([1.0, 2.0]), places, np.full(2, 9.0), 1.0, 1.0)
    assert mean == pytest.approx((0.2 + 2) / 2)


def test_calls_follow_their_density():
    def below(x):  # The integral of the marginal density 1.26 − |x − 0.8|, over its total.
        return (1.26 * x - 0.32 + np.sign(0.8 - x) * (x - 0.8) ** 2 / 2) / 0.92

    assert stats.kstest(call_places(5000, np.random.default_rng(0))[:, 0], below).pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "sign", "variance", "kernel"),
    [
        ("BOWL-1", 1, lambda f: 0.01 + 0 * f, 0.01),
        ("BOWL-2", 1, lambda f: 0.04 * f**2, 0.01),
        ("DOME-1", -1, lambda f: 1 + 0 * f, 0),
        ("FLAT-1", 0, lambda f: 1e-4 + 0 * f, 0),
    ],
)
def test_the_papers_functions_have_their_means_and_covariances(name, sign, variance, kernel):
    problem, points = get_problem(name, dim=2), np.array([[0.5, 0.5], [1, 0.5], [-1, 0]])
    squares = (points**2).sum(axis=1)
    assert_mean(problem, points, sign * squares, 2000)
    stated = problem.covariance(points)
    assert np.diag(stated) == pytest.approx(variance(squares))
    assert stated[0, 1] == pytest.approx(
        kernel * np.exp(-0.125) * np.sqrt(stated[0, 0] * stated[1, 1])
    )

    problem.model.kinship = 0.8  # The paper's 0.01 would be lost in the sampling error.
    stated, sample = (
        problem.covariance(points),
        np.cov(SimOptOracle(problem).sample(points, range(3000)).T),
    )
    error = np.sqrt((np.outer(np.diag(stated), np.diag(stated)) + stated**2) / 3000)
    assert (np.abs(sample - stated) < 4 * error).all()


def test_lims_queues_give_the_published_values():
    assert_mean(get_problem("GG1-1"), [[2.94, 2.89], [2.96, 2.89]], [1.30, 0.95], 20_000, 0.005)
    assert_mean(get_problem("TANDEM-1"), [2.93, 2.88, 2.88, 2.88], 13.03, 10_000, 0.005)


def test_the_tandem_cost_tends_to_its_steady_state():
    x = np.array([[0.8, 2.8], [0.8, 0.8]])
    steady = (x / (1 - 0.25 * x)).sum(axis=1) + 1 / x[:, 0] + 2 / x[:, 1]
    assert_mean(get_problem("TANDEMCOST-1", warmup=500, customers=2000), x, steady, 500)


def test_utility_gives_the_published_values():
    assert_mean(get_problem("UTILITY-1"), [[0.82, 0.14], [0.84, 0.14]], [16.54, 16.65], 2000, 0.005)
    assert_mean(get_problem("UTILITY-1", dim=3), [0.82, 0.62, 0.12], 17.60, 2000, 0.005)
