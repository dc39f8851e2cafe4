import csv
import html
import json
import re
from pathlib import Path

import numpy as np
import pytest

import simconvex as sc
from simconvex.report.figures import crn_saving


def test_the_report_is_one_page_that_opens_with_the_verdict_and_reproduces(cli):
    status, out, _ = cli(
        "check CNTNEWS-1 --budget 3000 --seed 4 --bounds 0.1:1 --json --out run --figures pdf"
    )
    page = Path("run/report.html").read_text()
    assert status == 0
    assert json.loads(Path("run/diagnosis.json").read_text()) == json.loads(out)
    assert page.index("concave</span>") < page.index("Next.") < page.index("<img")
    assert {link[:14] for link in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:image/png"}
    assert "<script" not in page
    assert {path.read_bytes()[:4] for path in Path("run/figures").iterdir()} == {b"%PDF"}
    command = html.unescape(re.findall(r"<pre>simconvex (.*)</pre>", page)[-1])
    assert cli(command + " --json")[1] == out


def test_the_witnesss_picture_follows_the_true_curve():
    diagnosis = sc.diagnose(lambda x, rng: np.sin(x[0]) + rng.normal() / 9, [(0, 3)], budget=4000)
    figures = diagnosis.figures()
    assert list(figures) == ["probability", "witness", "design", "effects", "crn"]
    positions, heights = figures["witness"].axes[1].lines[1].get_data()
    start, end = diagnosis.witness.points[np.argsort(-diagnosis.witness.weights, kind="stable"), 0]
    chord = np.sin(start) + positions * (np.sin(end) - np.sin(start))
    assert heights == pytest.approx(np.sin(start + positions * (end - start)) - chord, abs=1e-9)
    assert "<img" in diagnosis._repr_html_()
    assert figures["witness"]._repr_png_()[1:4] == b"PNG"


def test_the_saving_from_crn_matches_its_closed_form():
    def half_shared(x, rng):
        shared, own = rng.normal(), np.random.default_rng([rng.integers(2**32), int(x[0] * 1e6)])
        return 9 * x[0] ** 2 + (3 * shared + own.normal()) / 30

    diagnosis = sc.diagnose(half_shared, [(0, 1)])
    error = np.sqrt(4 / diagnosis.details.evidence.replications)  # Of a ratio of two variances.
    assert crn_saving(diagnosis) == pytest.approx(10, rel=4 * error)


@pytest.mark.parametrize("dim", [2, 3, 16])
def test_the_surrogate_is_drawn_in_any_dimension(dim):
    diagnosis = sc.diagnose(lambda x, rng: x @ x, [(-1, 1)] * dim, budget=400 * dim)
    assert len(diagnosis.figures()["surrogate"].axes) == min(dim, 14) + 1


def test_several_checks_get_an_index_and_one_failure_stops_none(cli):
    Path("=<b>$x$.py").write_text("def f(x, rng):\n    raise ValueError('<script>')\n")
    rows = "".join(f"{x},{x * x}\n" for x in range(4) for _ in range(10))
    Path("t.csv").write_text("<i>$\\oops$,y\n" + rows)
    line = "check '=<b>$x$.py:f' NOPE t.csv --bounds 0:1 --out all"
    status, out, err = cli(line + " --json")
    assert status == 3
    assert [result["verdict"] for result in json.loads(out)["results"]] == [None, None, "convex"]
    assert err.count("error:") == 2
    with open("all/index.csv") as file:
        first, _, last = csv.DictReader(file)
    assert first["problem"].startswith("'=")
    pages = Path("all/index.html").read_text() + Path("all", last["report"]).read_text()
    assert not re.search("<script|<b>|<i>", pages)
    assert "already holds an index" in cli(line)[2]
    assert "convex" in cli(line + " --resume")[1]


def test_all_checks_the_catalog_and_forgives_what_cannot_be_built(cli, monkeypatch):
    monkeypatch.setattr("simconvex.cli.batch._catalog", lambda: ["ERM-EXAMPLE-1", "DOME-1"])
    status, out, _ = cli("check --all --budget 1000")
    assert status == 0
    assert re.search(r"ERM-EXAMPLE-1 +failed\nDOME-1 +not convex", out)


def test_an_index_of_the_users_own_is_not_resumed_over(cli):
    Path("index.html").write_text("mine")
    status, _, err = cli("check BOWL-1 DOME-1 --out . --resume")
    assert (status, Path("index.html").read_text()) == (2, "mine")
    assert "in the way" in err
