import json

import pytest

import simconvex as sc
from problems.errors import InputError


def desks(x, rng):
    return {"wages": x[0], "wait": 6 / x[0] + rng.normal(0, 0.1)}


def test_a_level_that_is_no_number_is_called_damage(tmp_path):
    settings = {"response": "wages", "limit": "wait", "levels": [2.5, 4], "budget": 300}
    sc.trade_off(desks, {"staff": range(1, 5)}, out=tmp_path, **settings)
    content = json.loads((path := tmp_path / "trade_off.json").read_text())
    assert sc.load(tmp_path).steps[0].level == 2.5
    for level in (None, "n/a"):
        content["steps"][0]["level"] = level
        path.write_text(json.dumps(content))
        with pytest.raises(InputError, match="damaged"):
            sc.load(tmp_path)
