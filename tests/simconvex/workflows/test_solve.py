import json
import re
import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binom
from simopt.experiment_base import ProblemSolver

import simconvex as sc
from problems.catalog import problem_classes
from problems.shapes.known_means import rare_cost
from solvers_adapter.solvers.advice import advise
from solvers_adapter.solvers.registry import SOLVERS, Kind, get_solver


def wells(x, rng):
    return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0] + rng.normal(0, 0.1)


def test_advice_lists_just_the_solvers_that_simopt_calls_compatible():
    solvers = {name: get_solver(name) for name in SOLVERS}
    assert all(Kind.of(solver) == SOLVERS[name].takes for name, solver in solvers.items())
    for cls in problem_classes().values():
        compatible = {
            name
            for name, solver in solvers.items()
            if not ProblemSolver.check_compatibility(SimpleNamespace(solver=solver, problem=cls))
            and (name != "PSEUDOGRADIENT" or hasattr(cls, "trace"))
        }
        for verdict, dim in [("convex", 2), ("not_convex", 2), ("inconclusive", 60)]:
            advice = advise(Kind.of(cls), verdict, dim)
            assert sorted(item.solver for item in advice) == sorted(compatible)
            assert all(item.reason.endswith(".") for item in advice)


@pytest.mark.parametrize(
    ("problem", "settings", "best"),
    [
        (sc.get_problem("CNTNEWS-1", Burr_k=5), {}, np.sqrt(2 ** (1 / 5) - 1)),
        ("CNTNEWS-1", {"bounds": [(0.05, 0.2)], "response": "stockout_qty"}, 0.2),
        (wells, {"bounds": [(-2, 2)]}, -1.036),
        (wells, {"bounds": [(-1, 3)], "integer": True, "maximize": True}, 3),
    ],
)
@pytest.mark.slow
def test_the_snippet_runs_and_solves_what_was_checked(problem, settings, best):
    snippet = sc.diagnose(problem, budget=1500, surrogate=None, **settings).snippet
    printed = []
    exec(
        snippet.replace("sc.solve(", "sc.solve(budget=2000, problem="),
        {"wells": wells, "print": printed.append},
    )
    assert printed[0].x[0] == pytest.approx(best, abs=0.03)
    assert printed[1] is (printed[0].local_optima or printed[0].gap_bound)


def test_solve_counts_every_run_and_finds_the_deeper_well():
    runs = []
    answer = sc.solve(lambda x, rng: runs.append(0) or wells(x, rng), [(-2, 3)], budget=6000)
    assert answer.diagnosis.verdict == "not_convex"
    assert answer.x[0] == pytest.approx(-1.036, abs=0.01)
    assert len(runs) == answer.simulations == sum(answer.simulations_by_stage.values()) <= 6000
    assert [own.x[0] for own in answer.local_optima] == pytest.approx([-1.036, 0.96], abs=0.02)
    shallow = answer.local_optima[1]
    assert shallow.value - answer.value == pytest.approx(0.6, abs=0.01)
    assert (answer.gap_bound, answer.local_check.verdict) == (None, "convex")
    assert 0 <= answer.local_check.gap_bound < 0.01
    assert json.loads(json.dumps(answer.to_dict(), allow_nan=False))["diagnosis"]["advice"]


@pytest.mark.slow
def test_the_final_interval_covers_the_true_value():
    def cost(x, rng):
        return (x[0] - rng.normal()) ** 2

    settings = {"solver": "SURROGATE", "initial": [2], "budget": 1000}
    answers = [sc.solve(cost, [(-3, 3)], seed=seed, **settings) for seed in range(200)]
    assert all(abs(answer.x[0]) < 0.5 for answer in answers)
    covered = sum(a.interval[0] <= a.x[0] ** 2 + 1 <= a.interval[1] for a in answers)
    assert covered >= binom.ppf(0.001, 200, 0.95)
    assert len({answer.value for answer in answers}) == 200


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"solver": "DASSO"}, "only discrete"),
        ({"initial": [1, 2]}, "give 1"),
        ({"initial": [-1]}, "outside the bounds"),
        ({"budget": 5}, "at least 100"),
    ],
)
def test_bad_requests_are_refused_before_any_run(settings, message):
    with pytest.raises(sc.InputError, match=message):
        sc.solve("CNTNEWS-1", **settings)


def shifting(x, rng):
    return float(np.sum((x - 0.3 - 0.2 * rng.normal(size=len(x))) ** 2))


def test_any_solvers_answer_gets_a_bound_and_its_runs_are_stored(tmp_path):
    calls = []

    def solved(**settings):
        model = lambda x, rng: calls.append(0) or -shifting(x, rng)  # noqa: E731
        return sc.solve(
            model,
            [(-1, 1)] * 2,
            maximize=True,
            solver="RNDSRCH",
            budget=5000,
            out=tmp_path,
            **settings,
        )

    answer = solved()
    assert np.sum((answer.x - 0.3) ** 2) <= answer.gap_bound < 0.15
    assert answer.simulations_by_stage["check"] <= 1000
    assert "below the optimum" in " ".join(str(answer).split("\n\n")[0].split())
    assert "gap is at most the green line" in (tmp_path / "report.html").read_text()
    (line,) = answer.figures()["progress"].axes[1].lines
    assert line.get_ydata()[-1] == pytest.approx(answer.gap_bound)
    assert str(sc.load(tmp_path)) == str(answer)
    calls.clear()
    assert solved(resume=True).to_dict() == sc.load(tmp_path).to_dict() == answer.to_dict()
    assert len(calls) < 0.003 * answer.simulations


def test_an_interrupted_solve_resumes_to_the_same_answer(tmp_path, monkeypatch):
    monkeypatch.setattr("simconvex.results.answer.Answer.figures", lambda answer: {})
    calls = []

    def model(x, rng):
        calls.append(0)
        if len(calls) == 2000:
            raise KeyboardInterrupt
        return shifting(x, rng)

    with pytest.raises(KeyboardInterrupt):
        sc.solve(model, [(-1, 1)], budget=3000, out=tmp_path)
    resumed = sc.solve(model, [(-1, 1)], budget=3000, out=tmp_path, resume=True)
    assert len(calls) < 3600
    assert resumed.to_dict() == sc.solve(model, [(-1, 1)], budget=3000).to_dict()


def test_a_target_stops_the_spending():
    answer = sc.solve(shifting, [(-1, 1)] * 2, target_gap=0.05)
    assert np.sum((answer.x - 0.3) ** 2) <= answer.gap_bound <= 0.05
    assert answer.simulations < 15_000


@pytest.mark.parametrize("limits", [None, {"wait": 1}])
def test_a_time_limit_still_gives_an_answer(monkeypatch, limits):
    calls = []
    monkeypatch.setattr(time, "perf_counter", lambda: 0.01 * len(calls))

    def model(x, rng):
        return calls.append(0) or {"cost": shifting(x, rng), "wait": rng.normal()}

    answer = sc.solve(model, [(-1, 1)], response="cost", limits=limits, time_limit=3)
    assert 2 <= answer.replications < answer.simulations <= 301
    assert "time limit" in answer.warnings[-1]
    assert answer.simulations_by_stage["solve"] > 100
    assert abs(answer.x[0] - 0.3) < 0.2


def test_a_target_never_has_the_value_estimated_twice(monkeypatch):
    """A second try would replace just the estimates that saw a rare cost."""
    from solvers_adapter.solving import descent

    made, estimate = [], descent.estimate
    monkeypatch.setattr(descent, "estimate", lambda *a: made.append(estimate(*a)) or made[-1])

    def model(x, rng):
        return shifting(x, rng) + 500 * (rng.random() < 0.004)

    overturned = 0
    for seed in range(4):
        made.clear()
        answer = sc.solve(model, [(-1, 1)], target_gap=0.3, budget=12_000, seed=seed)
        (value,) = made
        assert answer.value == value.loss.mean
        overturned += value.losses.max() > 400
    assert overturned


def test_a_long_tail_or_a_few_replications_make_the_interval_rough():
    def warnings(noise, budget):
        settings = {"solver": "SURROGATE", "initial": [1], "budget": budget}
        answer = sc.solve(lambda x, rng: x[0] ** 2 + noise(rng), [(-1, 1)], **settings)
        return " ".join(answer.warnings)

    assert "long tail" in warnings(lambda rng: rng.pareto(1.3), 4000)
    assert "10 replications are too few" in warnings(lambda rng: rng.normal(), 200)
    assert not warnings(lambda rng: rng.normal(), 4000)


def test_an_answer_outside_an_inferred_region_has_the_region_widened():
    class Narrow(type(sc.get_problem("EXAMPLE-1"))):
        def get_random_solution(self, rng):
            return rng.uniform(1, 3), rng.uniform(1, 3)

    answer = sc.solve(Narrow(), budget=6000)
    assert answer.x @ answer.x <= answer.gap_bound + 1e-9 < 0.01
    assert all(low < 0 for low, _ in answer.diagnosis.bounds)


def test_a_bound_whose_runs_contradict_convexity_is_withdrawn(monkeypatch):
    from solvers_adapter.solving import descent

    bump, bound_answer = [0], descent.bound_answer
    monkeypatch.setattr(
        descent, "bound_answer", lambda *a, **k: bump.append(1) or bound_answer(*a, **k)
    )

    def model(
        x, rng
    ):  # The bump rises only when the bound begins, so that the check cannot see it.
        return x[0] ** 2 + 0.01 * rng.normal() + bump[-1] * np.exp(-20 * x[0] ** 2)

    answer = sc.solve(model, [(-1, 1)], budget=5000)
    assert (answer.gap_bound, answer.diagnosis.verdict) == (None, "not_convex")
    assert "withdrawn" in answer.gap_bound_note


def test_a_rare_cost_is_in_the_interval():
    model = rare_cost()
    settings = {"solver": "RNDSRCH", "initial": model.start, "budget": 1500, "rarest": 50}
    answers = [sc.solve(model.run, model.bounds, seed=seed, **settings) for seed in range(40)]
    covered = sum(a.interval[0] <= model.mean(a.x) <= a.interval[1] for a in answers)
    assert covered >= binom.ppf(0.01, 40, 0.95)
    assert all(answer.rarest_event >= 50 for answer in answers)
    unseen = sc.solve(model.run, model.bounds, solver="RNDSRCH", initial=model.start, budget=100)
    assert unseen.interval[0] < unseen.interval[1]


def test_without_a_feasible_point_the_answer_says_so_first_and_claims_no_gain():
    def model(x, rng):
        return {"cost": x[0], "wait": 5 - x[0] + rng.normal()}

    answer = sc.solve(model, [(0, 2)], response="cost", limits={"wait": 1}, budget=1000)
    assert (answer.feasible, answer.improvement, answer.gap_bound) == (False, 0, None)
    assert "no plan was found to meet" in str(answer).splitlines()[0]
    assert "Gain" not in str(answer)


@pytest.mark.parametrize("budget", [300, 800])
def test_advice_on_the_budget_speaks_of_the_whole_budget(budget):
    def model(x, rng):  # A plane in noise that no two points share, so the check cannot decide.
        return x[0] + rng.normal(size=50)[int(1e6 * x[0] + 1e5 * x[1]) % 50]

    reason = sc.solve(model, [(0, 1)] * 2, budget=budget).diagnosis.reason
    advised = re.search(r"[Rr]aise the budget to about ([\d,]+)", reason)[1]
    assert int(advised.replace(",", "")) >= 2 * budget
