"""Effects as a user meets them: in the result, its text, its page and its folder."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import simconvex as sc
from problems.subject import make_subject
from simconvex.workflows.held_back import on_given_bounds

STORED = Path(__file__).parents[2] / "stored"


def shop(staff, pace):
    return {"cost": 5 * staff - (pace - 1) ** 2, "<b>$wait$": 4 / pace}


@pytest.mark.slow
def test_effects_are_ranked_drawn_and_kept(tmp_path):
    d = sc.diagnose(shop, {"pace": (0.5, 2), "staff": (1, 3)}, response="cost", out=tmp_path)
    wait = {"pace": "falls", "staff": "flat"}
    assert d.effects == {"cost": {"pace": "peak", "staff": "rises"}, "<b>$wait$": wait}
    assert (d.to_dict()["effects"], d.shape) == (d.effects, d.to_dict()["shape"])
    assert "cost: staff (rises, 91%), pace (peak, 9%)" in str(d)
    assert "<b>" not in d.to_html()
    for copy in (sc.load(tmp_path), pickle.loads(pickle.dumps(d))):
        assert (copy.effects, str(copy)) == (d.effects, str(d))
        staff, pace, *_ = copy.figures()["effects"].axes
        assert staff.get_title().startswith("staff")
        assert pace.lines[-1].get_xdata() == pytest.approx([d.witness.point[0]])


def test_an_old_result_has_no_effects_and_the_shape_of_its_verdict():
    for name, shape in (("pass", "convex"), ("witness", None)):
        old = sc.load(STORED / "version-1" / name)
        assert (old.effects, old.shape, old.shape_note, old.advised_log) == ({}, shape, "", [])


def test_a_solve_spends_nothing_on_effects_and_names_the_bound_that_holds_it():
    answer = sc.solve(lambda x: (x[0] - 5) ** 2 + x[1], [(1, 3), (0, 2)], budget=3000)
    assert "effects" not in answer.diagnosis.simulations_by_stage
    assert any("a bound that you gave: x1 <= 3." in own for own in answer.warnings)


@pytest.mark.parametrize(
    ("bounds", "at", "said"),
    [
        ((2, 9), 2, "x1 >= 2"),
        (range(10, 60, 5), 11, "x1 <= 55"),
        ((2, 9), 5, None),
        ((0, 9), 0, None),
        ((0, 1), 1, None),
        (range(2), 1, None),
        (range(1, 9), 1, None),
        (sc.Choice(2, 4, 16), 2, None),
    ],
)
def test_only_a_bound_that_could_be_widened_is_named(bounds, at, said):
    notes = on_given_bounds(make_subject(lambda x: 0.0, [bounds]), np.array([at], float), None)
    assert [said in note for note in notes] == [True] if said else not notes


def test_a_table_on_a_grid_has_effects_and_a_shape(tmp_path):
    rng, places = np.random.default_rng(0), np.linspace(0, 1, 5)
    rows = [(a, b, 4 * (a - 0.5) ** 2 - b) for a in places for b in places] * 10
    lines = (f"{a},{b},{y + 0.02 * rng.normal()}\n" for a, b, y in rows)
    (path := tmp_path / "runs.csv").write_text("x1,x2,y\n" + "".join(lines))
    d = sc.diagnose_table(path, surrogate=None)
    assert d.effects == {"y": {"x1": "valley", "x2": "falls"}}
    assert d.shape == ("convex" if d.verdict == "convex" else None)
    assert "effects" in d.figures()
