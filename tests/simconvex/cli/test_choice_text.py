"""Choices in --bounds, --initial and --around."""

import json

import pytest
from click.testing import CliRunner

import simconvex as sc
from simconvex.cli.check import check
from simconvex.cli.model_options import read_bounds
from simconvex.cli.solve import solve
from simconvex.report.text import bounds_option

BOUNDS = "rule=fifo/edd,size=2/4/16,t=0:4"


@pytest.fixture
def model(tmp_path):
    (tmp_path / "shop.py").write_text(
        "def cost(rule, size, t, rng):\n"
        "    assert type(size) is int\n"
        "    return {'fifo': 3, 'edd': 0}[rule] + abs(size - 4) + t * t + 0.1 * rng.normal()\n"
    )
    return f"{tmp_path / 'shop.py'}:cost"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("fifo/edd", ("fifo", "edd")),
        ("-1/0.5/2", (-1, 0.5, 2)),
        ("True/False", (True, False)),
        ("007/5/None", ("007", 5, None)),
        ("edd/", ("edd",)),
    ],
)
def test_a_choice_is_read_and_written_alike(text, values):
    bounds = read_bounds(None, None, f"a={text},b=0:1")
    assert repr(bounds["a"].values) == repr(values)
    assert bounds_option(bounds) == f"a={text},b=0:1"


@pytest.mark.parametrize("text", ["a=x//y", "a=/", "a=x/x", "a=0:1/2", "a=edd"])
def test_a_bad_choice_is_refused(text):
    with pytest.raises(sc.InputError, match=r"(?i)choice"):
        read_bounds(None, None, text)


@pytest.mark.parametrize("start", ["fifo,16,1.5", "t=1.5,rule=fifo,size=16"])
def test_a_start_is_given_by_its_values(model, start):
    words = [model, "--initial", start, "--bounds", BOUNDS, "--budget", "400", "--json"]
    result = CliRunner().invoke(solve, words, catch_exceptions=False)
    assert json.loads(result.stdout)["start"] == [0, 16, 1.5]


def test_the_next_command_keeps_the_choices(model):
    words = [model, "--bounds", BOUNDS, "--around", "edd,2,1", "--budget", "3000"]
    text = CliRunner().invoke(check, words, catch_exceptions=False).stdout
    assert "rule = edd, size in {2, 4}" in text
    assert "--bounds rule=edd/,size=2/4,t=0.6:1.4" in text
