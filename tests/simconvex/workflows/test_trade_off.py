import itertools
import json

import numpy as np
import pytest

import simconvex as sc
from simconvex.cli import main

BOUNDS = {"a": range(1, 13), "b": range(1, 13)}
MODEL = """
def desks(a, b, rng):
    wait = (12 / a + 18 / b) * rng.gamma(25, 1 / 25)
    return {"<i>cost</i>": 2 * a + 3 * b, "wait": wait, "served": -wait}
"""


def desks(a, b, rng):
    wait = (12 / a + 18 / b) * rng.gamma(25, 1 / 25)
    return {"cost": 2 * a + 3 * b, "wait": wait, "served": 20 - wait}


def cheapest(most):
    plans = itertools.product(*BOUNDS.values())
    return min((2 * a + 3 * b for a, b in plans if 12 / a + 18 / b <= most), default=None)


def test_each_level_gets_its_cheapest_plan_in_the_order_given():
    levels = [7.7, 1, 5.2, 10.4]
    result = sc.trade_off(desks, BOUNDS, response="cost", limit="wait", levels=levels, budget=6000)
    assert [step.level for step in result.steps] == levels
    assert [step.value for step in result.steps] == [*map(cheapest, levels)]
    assert result.simulations <= 6000
    assert (result.steps[1].solution, result.steps[1].feasible) == (None, False)
    for step in result.steps[::2]:
        wait, truth = step.outputs["wait"], 12 / step.solution["a"] + 18 / step.solution["b"]
        assert wait.limits == (None, step.level)
        assert wait.value == pytest.approx(truth, abs=4 * 0.2 * truth / np.sqrt(wait.replications))


def test_a_least_value_beside_a_limit_that_stays():
    about = {"response": "cost", "limits": {"wait": 7.7}, "budget": 3000}
    result = sc.trade_off(desks, BOUNDS, limit="served>=", levels=[5, 14.8], **about)
    assert [step.value for step in result.steps] == [cheapest(7.7), cheapest(5.2)]
    assert result.steps[1].outputs["served"].limits == (14.8, None)


def test_continuous_variables_get_plans_near_each_limit():
    def model(x, rng):
        return {"cost": x[0], "wait": 10 / x[0] * rng.gamma(100, 0.01)}

    result = sc.trade_off(model, [(1, 20)], limit="wait", levels=[1, 2], budget=4000)
    for step in result.steps:
        assert step.feasible is not False
        assert 10 / step.level <= step.value <= 11 / step.level


def test_the_command_writes_a_folder_that_loads_and_serves_other_levels(tmp_path, capsys):
    (tmp_path / "model.py").write_text(MODEL)
    out = tmp_path / "out"

    def run(*more):
        options = ["--bounds", "a=1:12:1,b=1:12:1", "--response", "<i>cost</i>", "--limit", "wait"]
        with pytest.raises(SystemExit, match="0"):
            main(["trade-off", f"{tmp_path}/model.py:desks", *options, "--out", str(out), *more])
        return capsys.readouterr().out

    printed = json.loads(run("--levels", "5.2,7.7", "--budget", "2000", "--json"))
    assert sc.load(out).to_dict() == printed
    assert [step["value"] for step in printed["steps"]] == [cheapest(5.2), cheapest(7.7)]
    assert "<i>" not in (out / "report.html").read_text()
    assert f"10.4   {cheapest(10.4)}" in run("--levels", "10.4", "--budget", "1000", "--resume")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"levels": []}, "levels must be a list"),
        ({"levels": [1, np.nan]}, "levels"),
        ({"limit": 3}, "limit must name an output"),
        ({"limit": "wiat"}, "wait"),
        ({"limits": {"wait": 2}}, "leave it out of limits"),
        ({"budget": 150}, "at least 200"),
    ],
)
def test_bad_input_names_the_fix(settings, message):
    given = {"response": "cost", "limit": "wait", "levels": [1, 2]} | settings
    with pytest.raises(sc.InputError, match=message):
        sc.trade_off(desks, BOUNDS, **given)
