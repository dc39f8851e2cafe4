import json
from types import SimpleNamespace

import pytest

from problems.shapes.known_shapes import KNOWN_SHAPES
from simconvex.benchmarks import shapes


def test_the_command_runs(cli):
    status, output, _ = cli("bench shapes --only exponential --seeds 1 --budget 1000 --json")
    (row,) = json.loads(output)["shapes"]
    assert (status, row["function"], row["effects"]) == (0, "exponential 1", 1)
    assert 0 < row["verdict runs"] <= 1000
    assert cli("bench shapes --only nothing")[0] == 2


def test_each_kind_of_error_is_counted(monkeypatch):
    def diagnose(model, bounds, seed, **_):
        return SimpleNamespace(
            shape=["one_valley", "several_valleys", "nearly_convex", None][seed],
            variables=["x1"],
            effects={"cost": {"x1": ["valley", "mixed", "unclear", "valley"][seed]}},
            simulations_by_stage={"design": 100, "search": 300, "shape": 100, "surrogate": 9999},
        )

    chosen = {name: KNOWN_SHAPES[name] for name in ("lost customers 1", "double well 1")}
    monkeypatch.setattr(shapes, "diagnose", diagnose)
    monkeypatch.setattr(shapes, "KNOWN_SHAPES", chosen)
    table = shapes.run(lambda *_: None, seeds=4, budget=1000, only="", seed=0, jobs=1)
    assert [(row["right %"], row["none %"], row["wrong"]) for row in table.rows] == [
        (25, 25, 1),
        (25, 25, 2),
    ]
    assert table.notes["several_valleys_for_one_%"] == 25
    assert table.notes["one_valley_or_nearly_convex_for_several_%"] == 50
    assert (table.notes["wrong_effects_%"], table.notes["unclear_effects_%"]) == (37.5, 25)
    assert table.notes["shape_runs_as_%_of_the_verdict"] == 25


@pytest.mark.slow
def test_a_multimodal_model_under_a_limit_is_solved_and_judged(cli):
    line = "bench solve --part multimodal --only 'limited pits' --seeds 1 --budget 1500 --json"
    (row,) = json.loads(cli(line)[1])["solve"]
    assert row["within 2%"] <= row["truly feasible"] <= 1
