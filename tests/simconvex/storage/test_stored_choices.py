"""A folder knows the names of its choices, and every text shows them."""

import csv
import enum

import pytest

import simconvex as sc

NAMES = ("<b>", 'a, "b"', None)


def model(rule, size, t, rng):
    return size - (t - 2) ** 2 * (1 if rule == "<b>" else -1) + 0.1 * rng.normal()


def check(out, names=NAMES, **settings):
    bounds = {"rule": sc.Choice(*names), "size": sc.Choice(0.5, 2), "t": (0, 4)}
    return sc.diagnose(model, bounds, budget=4000, out=out, **settings)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("choices") / "run"
    return folder, check(folder, NAMES[::-1])


def test_it_is_loaded_and_resumed_as_it_was(stored):
    folder, found = stored
    assert str(sc.load(folder)) == str(found)
    assert sc.load(folder).choices == [list(NAMES[::-1]), [0.5, 2], None]
    assert check(folder, NAMES[::-1], resume=True).to_dict() == found.to_dict()


@pytest.mark.parametrize("names", [NAMES, (None, "other", "<b>")])
def test_other_or_reordered_names_cannot_resume(stored, names):
    with pytest.raises(sc.InputError, match="holds a run with choices"):
        check(stored[0], names, resume=True)


def test_the_files_show_the_names(stored):
    page = (stored[0] / "report.html").read_text()
    assert "(&lt;b&gt;, 0.5, " in page
    assert "(<b>" not in page
    with (stored[0] / "simulated.csv").open() as file:
        assert {row["rule"] for row in csv.DictReader(file)} == set(map(str, NAMES))


def test_an_answer_stores_an_object_by_its_name(tmp_path):
    rule = enum.Enum("Rule", "FIFO EDD")
    bounds = {"way": sc.Choice(rule), "n": range(3)}
    answer = sc.solve(
        lambda way, n, rng: n - (way is rule.EDD) + rng.normal(), bounds, budget=400, out=tmp_path
    )
    assert answer.solution == {"way": rule.EDD, "n": 0}
    assert sc.load(tmp_path).solution == {"way": "EDD", "n": 0}
    assert "way=EDD" in str(answer)


def test_the_snippet_repeats_the_check(stored):
    found, names = stored[1], {}
    assert "sc.Choice(None, " in found.snippet
    exec(found.details.program, names)
    assert names["result"].reason == found.reason
