"""Verdicts on real problems, with no flags."""

import numpy as np
import pytest

import simconvex as sc
from problems.subject import make_subject


@pytest.mark.parametrize(
    "name",
    [
        "FIXEDSAN-1",
        "EXAMPLE-1",
        "CNTNEWS-1",
        "NEWSVENDOR-1",
        "GG1-1",
        "TANDEM-1",
        "TANDEMCOST-1",
        "UTILITY-1",
    ],
)
@pytest.mark.slow
def test_convex_problems_pass(name):
    diagnosis = sc.diagnose(name, surrogate=None)
    assert diagnosis.verdict == "convex"
    assert diagnosis.probability - diagnosis.half_width >= 0.95
    assert diagnosis.tolerance == pytest.approx(0.01 * diagnosis.spread)
    optimum = zip(diagnosis.best_point, diagnosis.bounds, strict=True)
    assert all(low <= x <= high for x, (low, high) in optimum)


@pytest.mark.slow
def test_the_queue_passes_with_the_same_numbers_on_two_workers():
    queue = sc.get_problem("MM1-1", people=30)
    alone, shared = (sc.diagnose(queue, budget=1000, jobs=jobs) for jobs in (1, 2))
    assert alone.verdict == "convex"
    assert alone.to_dict() == shared.to_dict()


@pytest.mark.slow
def test_one_ambulance_base_is_convex_and_more_are_not():
    one, two, three = (sc.diagnose(sc.get_problem("AMBSQUARE-1", bases=n)) for n in (1, 2, 3))
    assert [d.verdict for d in (one, two, three)] == ["convex", "not_convex", "not_convex"]
    assert one.surrogate.optimum == pytest.approx([0.6, 0.6], abs=0.03)


@pytest.mark.slow
def test_a_linear_objective_does_not_speak_for_its_constraints():
    diagnosis = sc.diagnose("CONTAM-2")
    assert diagnosis.objective.verdict == "convex"
    assert "not_convex" in [constraint.verdict for constraint in diagnosis.constraints]
    assert (diagnosis.verdict, diagnosis.surrogate) == ("inconclusive", None)
    assert "not convex" in diagnosis.reason


@pytest.mark.slow
def test_convex_constraints_let_the_problem_pass():
    diagnosis = sc.diagnose("SAN-2", surrogate=None)
    assert [finding.verdict for finding in (diagnosis, *diagnosis.constraints)] == ["convex"] * 3


def test_binary_variables_are_vacuous():
    diagnosis = sc.diagnose("CONTAM-1")
    assert (diagnosis.verdict, diagnosis.probability, diagnosis.simulations) == (
        "inconclusive",
        None,
        0,
    )
    assert "vacuous" in diagnosis.reason


@pytest.mark.parametrize(
    ("name", "factors"),
    [
        ("NETWORK-1", {"n_messages": 10}),
        ("RMITD-1", {}),
        ("FACSIZE-2", {}),
        ("IRONORE-1", {"n_days": 20}),
    ],
)
@pytest.mark.slow
def test_only_feasible_points_are_simulated(name, factors):
    problem, seen = sc.get_problem(name, **factors), []

    class Watched(type(problem)):
        def replicate(self, x):
            seen.append(x)
            return super().replicate(x)

    problem.__class__ = Watched
    diagnosis = sc.diagnose(problem, budget=2500)
    assert len(seen) == diagnosis.simulations > 0
    for x in seen:
        assert problem.check_deterministic_constraints(x)
        assert all(low <= v <= high for v, (low, high) in zip(x, diagnosis.bounds, strict=True))
        assert [isinstance(v, int) for v in x] == diagnosis.integer


def test_a_feasible_set_with_holes_is_no_pass():
    class Islands(type(sc.get_problem("EXAMPLE-1"))):
        def check_deterministic_constraints(self, x):
            return abs(x[0]) >= 0.5

    diagnosis = sc.diagnose(Islands(), budget=3000)
    assert (diagnosis.objective.verdict, diagnosis.verdict) == ("convex", "inconclusive")
    assert not any(
        make_subject(name).region.has_holes()
        for name in ("NETWORK-1", "RMITD-1", "AMUSEMENTPARK-1", "TABLEALLOCATION-1")
    )


def test_a_function_can_have_integer_variables():
    def cost(x, rng):
        return (int(x[0]) - 5) ** 2 + x[1] ** 2 + rng.normal()

    diagnosis = sc.diagnose(cost, [(0, 12), (-1, 1)], integer=[True, False], budget=3000)
    assert (diagnosis.verdict, diagnosis.surrogate.optimum[0]) == ("convex", 5)


def test_a_model_with_randomness_of_its_own_is_told_so():
    own = np.random.default_rng(0)
    diagnosis = sc.diagnose(lambda x, rng: x[0] + 5 * own.normal(), [(0, 1)], budget=1000)
    assert "randomness of its own" in diagnosis.warnings[0]
    assert not diagnosis.crn


@pytest.mark.parametrize(
    "bad",
    [{"maximize": "False"}, {"crn": "no"}, {"progress": True}, {"response": 0}, {"integer": True}],
)
def test_arguments_of_the_wrong_kind_are_refused(bad):
    with pytest.raises(sc.InputError, match=next(iter(bad))):
        sc.diagnose("EXAMPLE-1", **bad)


@pytest.mark.slow
def test_a_probability_with_a_thin_concave_part_does_not_pass():
    assert sc.diagnose("FACSIZE-1", seed=1).verdict == "inconclusive"


@pytest.mark.slow
def test_a_best_point_on_an_inferred_edge_is_warned_of_with_a_wider_region():
    diagnosis = sc.diagnose("SSCONT-1", budget=4000)
    assert diagnosis.variables == ["s", "S-s"]
    (warning,) = diagnosis.warnings
    wider = [tuple(map(float, pair.split(":"))) for pair in warning.split()[-1].split(",")]
    assert wider[1][0] < diagnosis.bounds[1][0]
    assert sc.diagnose("SSCONT-1", diagnosis.bounds, budget=600).warnings == []
