import json
import logging
from collections import Counter
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import simconvex as sc
from problems.shapes.drawn.outputs import SIDE
from problems.shapes.drawn.plan_model import DrawnPlans
from simconvex.benchmarks import claims, claims_draws
from simconvex.benchmarks.claims_draws import FAMILIES, draw, family_of, numbers_of


def table(monkeypatch, answer_to, solves, only=""):
    """The rows by claim and family, and the notes, if `answer_to(model)` gives the answers."""

    def solve(run, bounds, *, budget, **_):
        model = run.__self__
        is_plans = isinstance(model, DrawnPlans)
        x = model.study.space.point(model.study.start) if is_plans else SIDE * model.units
        honest = {"x": x, "interval": (model.value(x),) * 2, "feasible": model.meets_limits(x)}
        plain = {"budget": budget, "warnings": [], "diagnosis": None, "rarest_event": 1000}
        plain["local_check"] = None
        # Rounding adds a little.
        plain["gap_bound"] = plain["neighbour_bound"] = 1.1 * model.gap_scale
        return SimpleNamespace(**honest | plain | answer_to(model))

    monkeypatch.setattr(claims_draws, "solve", solve)
    listing = claims.run(lambda *_: None, solves, only, seed=0, jobs=1)
    return {(row["claim"], row["family"]): row for row in listing.rows}, listing.notes


def test_the_command_runs_and_saves(cli, tmp_path):
    status, output, _ = cli("bench claims --solves 3 --json --out saved")
    result = json.loads(output)
    assert (status, result["solves"]) == (0, 3)
    overall = {row["claim"]: row for row in result["claims"] if row["family"] == "all"}
    assert overall["wrongly feasible"]["solves"] == 2
    assert overall["solve raises"]["erred"] == 0
    assert (tmp_path / "saved" / "claims.csv").exists()
    assert cli("bench claims --only nothing")[0] == 2
    assert cli("bench claims --seed -1")[0] == 2


def test_a_draw_depends_on_its_number_and_seed_alone():
    def facts(case):
        means = case.model.means(case.start)
        return case.model.bounds, repr(case.keywords), means

    assert facts(draw(40, 3)) == facts(draw(40, 3)) != facts(draw(40, 4))


def test_the_draws_vary_as_promised():
    assert sum(family_of(k).levels is not None for k in range(3000)) == 2000
    cases = [draw(k) for k in range(600)]
    assert set(Counter(case.family for case in cases)) == {
        name for name in FAMILIES if name.startswith(("limit", "free"))
    }
    budgets = [case.keywords["budget"] for case in cases]
    assert 200 <= min(budgets) < 220
    assert max(budgets) == 30_000 == Counter(budgets).most_common(1)[0][0]
    for units in (
        np.concatenate([case.model.units for case in cases]),
        np.array([output.unit for case in cases for output in case.model.outputs]),
    ):
        assert units.min() < 1e-8 < 1e11 < units.max()
    started = [case for case in cases if case.model.limited and "initial" in case.keywords]
    assert {case.model.meets_limits(case.start) for case in started} == {True, False}


def test_a_budget_too_small_for_the_check_goes_to_the_solver():
    case = next(c for c in map(draw, range(99)) if len(c.start) > 3 and "solver" not in c.keywords)
    case.keywords["budget"] = 100
    with pytest.raises(sc.InputError):
        sc.solve(case.model.run, case.model.bounds, **case.keywords)
    assert case.answer().diagnosis is None


def test_honest_answers_never_err_but_a_timid_one_shows_its_gap(monkeypatch):
    rows, notes = table(monkeypatch, lambda model: {}, 300)
    assert not any(row["erred"] for row in rows.values())
    assert notes["rows_beyond_their_promise"] == 0
    rows, _ = table(monkeypatch, lambda model: {}, 200, "limit, ")
    assert rows["feasible not reached", "all"]["median gap %"] == pytest.approx(100)


@pytest.mark.parametrize(
    ("said", "claim"),
    [
        ({"feasible": True}, "wrongly feasible"),
        ({"feasible": False}, "wrongly infeasible"),
        ({"feasible": None}, "feasible not reached"),
        ({"interval": (np.nan, np.nan)}, "interval misses"),
        ({"gap_bound": 0.0}, "bound too small"),
        ({"neighbour_bound": 0.0}, "neighbour bound too small"),
    ],
)
def test_false_answers_are_beyond_their_promise(monkeypatch, said, claim):
    row = table(monkeypatch, lambda model: said, 300)[0][claim, "all"]
    assert row["beyond"]
    assert len(row["draws"]) == row["erred"]


def test_a_witness_against_a_limit_counts(monkeypatch):
    passed, refuted = (SimpleNamespace(verdict=verdict) for verdict in ("convex", "not_convex"))
    diagnosis = SimpleNamespace(objective=passed, constraints=(refuted,), shape=None)
    rows, _ = table(monkeypatch, lambda model: {"diagnosis": diagnosis}, 4, "limit, counts")
    assert [family_of(k).name for k in rows["wrongly not convex", "all"]["draws"]] == [
        "limit, counts"
    ] * 4


def test_plans_have_numbers_of_their_own_and_leave_the_others_in_order():
    numbers = list(islice(numbers_of(FAMILIES), 500))
    assert {family_of(k).name for k in numbers} == set(FAMILIES)
    assert [k for k in numbers if k < claims_draws.FIRST_OF_PLANS] == list(range(300))


def test_both_bounds_are_judged_on_plans(monkeypatch):
    said = {"gap_bound": 0.0, "neighbour_bound": 0.0}
    rows, _ = table(monkeypatch, lambda model: said, 60, "plans")
    assert all(family == "all" or family.startswith("plans") for _, family in rows)
    assert rows["bound too small", "all"]["beyond"]
    assert rows["neighbour bound too small", "all"]["beyond"]
    rows, _ = table(monkeypatch, lambda model: said | {"x": model.best}, 60, "plans")
    assert rows["bound too small", "all"]["erred"] == 0
    assert rows["neighbour bound too small", "all"]["erred"] == 0


def test_only_a_convex_model_can_be_wrongly_refuted(monkeypatch):
    diagnosis = SimpleNamespace(
        objective=SimpleNamespace(verdict="not_convex"), constraints=(), shape=None
    )
    rows, _ = table(monkeypatch, lambda model: {"diagnosis": diagnosis}, 24, "plans")
    assert rows["wrongly not convex", "plans, monotone"]["erred"] == 2
    assert ("wrongly not convex", "plans, pairs") not in rows


def test_a_local_bound_is_judged_in_its_own_box(monkeypatch):
    def row(share_of_region):
        def said(model):
            box = [(high * (1 - share_of_region), high) for _, high in model.bounds]
            return {"local_check": SimpleNamespace(bounds=box, gap_bound=1e-3 * model.gap_scale)}

        return table(monkeypatch, said, 12, "local")[0]["local bound too small", "all"]

    tiny, whole = row(1e-5), row(1)
    assert (tiny["erred"], whole["erred"]) == (0, 12)
    assert tiny["median width %"] == pytest.approx(0.001)


def test_bounds_on_bent_models_are_counted_apart(monkeypatch):
    rows, _ = table(monkeypatch, lambda model: {"gap_bound": 0.0}, 6, "tolerance")
    assert rows["bound with a tolerance too small", "all"]["erred"] == 6
    assert ("bound too small", "all") not in rows
    rows, _ = table(monkeypatch, lambda model: {"gap_bound": 0.0}, 6, "local")
    assert rows["bound after a missed gap too small", "all"]["erred"] == 6


def test_several_valleys_is_wrong_only_where_there_is_one(monkeypatch):
    passed = SimpleNamespace(verdict="convex")
    diagnosis = SimpleNamespace(objective=passed, constraints=(), shape="several_valleys")
    rows, _ = table(monkeypatch, lambda model: {"diagnosis": diagnosis}, 60)
    judged = {family for claim, family in rows if claim == "wrongly several valleys"}
    assert {"free, newsvendor", "local, curved valley"} <= judged
    assert "local, two wells" not in judged
    assert rows["wrongly several valleys", "all"]["rate %"] == 100


def test_the_librarys_log_is_silent_during_the_solves_only(monkeypatch, caplog):
    logger = logging.getLogger("simconvex")
    table(monkeypatch, lambda model: logger.warning("during") or {}, 2)
    logger.warning("after")
    assert caplog.messages == ["after"]


def test_warning_always_is_no_way_out(monkeypatch):
    said = {"interval": (np.inf, np.inf), "warnings": ["The interval is rough, since..."]}
    row = table(monkeypatch, lambda model: said, 10)[0]["interval misses", "all"]
    assert (row["solves"], row["called rough %"], row["rate with those %"]) == (0, 100, 100)


def test_a_solve_that_raises_is_counted_and_shown(monkeypatch):
    rows, notes = table(monkeypatch, lambda model: {} if model.limits else 1 / 0, 7)
    assert rows["solve raises", "all"]["draws"] == [2, 2_000_000]
    assert rows["solve raises", "all"]["beyond"]
    assert "draw 2 said: division by zero" in notes["raised_ZeroDivisionError"]


@pytest.mark.parametrize("errors", [0, 3, 40])
def test_intervals_are_exact(errors):
    expected = stats.binomtest(errors, 40).proportion_ci()
    assert claims.exact_interval(errors, 40) == pytest.approx(tuple(expected))
