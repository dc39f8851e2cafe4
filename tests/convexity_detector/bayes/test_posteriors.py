import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from layouts import generators
from scipy import stats

import simconvex as sc
from convexity_detector.bayes.posteriors import Prior, make_posterior
from problems.subject import make_subject

POINTS = np.arange(3.0)[:, None]
GAMMA = np.array([[1, 0.5, 0.2], [0.5, 2, 0.4], [0.2, 0.4, 1.5]])


def believe(posterior, data, cut):
    belief = posterior.updated(data[:cut]).updated(data[cut:]).belief()
    return belief.mean, belief.factor @ belief.factor.T, belief.df


@given(generators, st.integers(1, 8))
def test_known_covariance_follows_equation_1(rng, cut):
    data, prior = rng.standard_normal((9, 3)), Prior([1, 2, 3], np.diag([1, 4, 0.1]))
    mean, cov, df = believe(
        make_posterior("known", POINTS, covariance=GAMMA, prior=prior), data, cut
    )
    precision = np.linalg.inv(prior.cov) + 9 * np.linalg.inv(GAMMA)
    assert df is None
    assert cov == pytest.approx(np.linalg.inv(precision))
    assert precision @ mean == pytest.approx(
        np.linalg.solve(prior.cov, prior.mean) + np.linalg.solve(GAMMA, data.sum(axis=0))
    )


@given(generators, st.integers(1, 8))
def test_unknown_covariance_follows_equations_2_to_5(rng, cut):
    data = rng.standard_normal((9, 3))
    average, squares = data.mean(axis=0), 8 * np.cov(data.T)
    mean, scale, df = believe(make_posterior("wishart", POINTS), data, cut)
    assert (df, mean) == (8 - 3 + 1, pytest.approx(average))
    assert scale == pytest.approx(squares / (9 * df))

    informed = make_posterior("wishart", POINTS, prior=Prior(1.0, GAMMA, weight=2))
    mean, scale, df = believe(informed, data, cut)
    xi = 4 * GAMMA + squares + 2 * 9 / 11 * np.outer(average - 1, average - 1)
    assert (df, mean) == ((3 + 1 + 2) + 9 - 3 + 1, pytest.approx((2 + 9 * average) / 11))
    assert scale == pytest.approx(xi / (11 * df))


def test_the_default_works_with_fewer_replications_than_points():
    data = np.random.default_rng(0).standard_normal((4, 10))
    mean, scale, df = believe(make_posterior("t", np.arange(10.0)[:, None]), data, 1)
    assert (df, mean) == (3, pytest.approx(data.mean(axis=0)))
    assert scale == pytest.approx(np.cov(data.T) / 4)


def test_common_noise_has_rank_one_despite_rounding():
    data = 1e6 * np.arange(9.0) ** 2 + np.random.default_rng(0).standard_normal((50, 1))
    assert make_posterior("t", np.arange(9.0)[:, None]).updated(data).belief().rank == 1


def bent(x, rng):
    return 0.3 * x[0] ** 2 + rng.normal()


@pytest.mark.parametrize("maximize", [False, True])
def test_algorithm_1_gives_the_t_tests_probability_on_batches(maximize):
    test = sc.sequential_test(
        bent, [(-1, 1)], design=[-1, 0, 1], crn=False, batch=5, draws=20_000, maximize=maximize
    )
    step = test.step(8)
    contrasts = (
        (
            make_subject(bent, [(-1, 1)]).oracle(crn=False).sample(test.points, range(40))
            @ [0.5, -1, 0.5]
        )
        .reshape(8, 5)
        .mean(axis=1)
    )
    truth = stats.ttest_1samp(contrasts, 0, alternative="greater" if maximize else "less").pvalue
    assert (step.replications, test.simulations) == (40, 120)
    assert step.value == pytest.approx(truth, abs=2 * step.half_width)


def test_algorithm_1_can_be_stopped_and_continued():
    def start():
        return sc.sequential_test("BOWL-1", design="paper", posterior="wishart", draws=100)

    unbroken, broken = start().run(12), start()
    broken.run(12, until=lambda step: step.replications == 9)
    assert [step.replications for step in broken.history] == [7, 8, 9]  # It starts at r + 1.
    assert broken.run(9) == unbroken
    assert len(broken.efficiency) == len(broken.seconds) == 12


@pytest.mark.filterwarnings("ignore:the change-of-measure")
@pytest.mark.parametrize("posterior", ["t", "wishart", "known"])
@pytest.mark.parametrize(
    "estimator", ["conditional", "vanilla", "change-of-measure", "acceptance-rejection"]
)
def test_every_combination_converges_as_theorem_1_says(posterior, estimator):
    def last(name):
        test = sc.sequential_test(
            sc.get_problem(name, dim=1),
            lines=2,
            posterior=posterior,
            estimator=estimator,
            draws=300,
        )
        test.step(1000)
        return test.run(32)[-1]

    bowl, dome = last("BOWL-1"), last("DOME-1")
    assert bowl.value == pytest.approx(1, abs=2 * bowl.half_width)
    assert dome.value == pytest.approx(0, abs=2 * dome.half_width)


def test_a_vacuous_design_is_refused():
    with pytest.raises(sc.InputError, match="hull"):
        sc.sequential_test("CONTAM-1")
