import copy

import numpy as np
import pytest
from mrg32k3a.python import MRG32k3a
from simopt.base import Solution

from problems.catalog import get_problem, problem_classes
from problems.errors import InputError
from problems.simopt.problem_oracle import SimOptOracle
from problems.subject import make_subject

BUILDABLE = [name for name in problem_classes() if name != "ERM-EXAMPLE-1"]


def simopt_solution(problem, x, stream, replications):
    solution = Solution(x, problem)
    rngs = [MRG32k3a(s_ss_sss_index=[stream, k, 0]) for k in range(problem.model.n_rngs)]
    solution.attach_rngs(rngs)
    problem.simulate(solution, replications)
    return solution


@pytest.mark.parametrize("name", BUILDABLE)
def test_numbers_are_simopts_own_in_any_order(name):
    subject = make_subject(name)
    points = subject.region.sample(2, np.random.default_rng(0))
    values = subject.oracle(4).sample_outputs(points, range(3))
    x = tuple(
        int(v) if whole else float(v)
        for v, whole in zip(points[1], subject.region.integer, strict=True)
    )
    own = simopt_solution(get_problem(name), x, 3 + 4, 3)
    assert values[:, 1, 0].tolist() == own.objectives[:, 0].tolist()
    assert values[:, 1, 1:].ravel().tolist() == own.stoch_constraints.ravel().tolist()
    assert (subject.oracle(4).sample_outputs(points[::-1], range(2, 3))[0] == values[2, ::-1]).all()


def test_the_users_problem_is_left_as_it_was():
    problem = get_problem("SSCONT-1", demand_mean=80.0)
    before = copy.deepcopy((problem.factors, problem.model.factors))
    make_subject(problem, response="avg_order").oracle().sample([[300, 400]], range(2))
    assert (problem.factors, problem.model.factors) == before
    assert "replicate" not in vars(problem.model)


def test_a_response_can_stand_in_for_the_objective():
    sojourn = SimOptOracle(get_problem("MM1-1"), response="avg_sojourn_time").sample(
        [[4.0]], range(3)
    )
    objective = SimOptOracle(get_problem("MM1-1")).sample([[4.0]], range(3))
    assert sojourn + 0.1 * 4**2 == pytest.approx(objective)
    entry = SimOptOracle(get_problem("SAN-1"), response="longest_path_to_all_nodes[8]")
    whole = SimOptOracle(get_problem("SAN-1"), response="longest_path_length")
    assert (entry.sample(np.ones(13), range(2)) == whole.sample(np.ones(13), range(2))).all()
    with pytest.raises(InputError, match="9 entries"):
        SimOptOracle(get_problem("SAN-1"), response="longest_path_to_all_nodes").sample(
            np.ones(13), range(1)
        )
