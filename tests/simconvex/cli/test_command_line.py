import json
import subprocess
import sys

import pytest

from problems.models.newsvendor import Newsvendor


@pytest.fixture
def run(cli, tmp_path):
    def run(line):
        result = cli(line)
        assert not list(tmp_path.iterdir())
        return result

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_json_is_one_strict_object_even_if_the_model_prints(run, monkeypatch):
    responses = Newsvendor.responses
    monkeypatch.setattr(
        Newsvendor, "responses", lambda *given: print("chatter") or responses(*given)
    )
    status, out, err = run(
        "check newsvendor-1 --json --budget 3,000 --factor demand_mean=20 --require convex"
    )
    result = strict(out)
    assert (status, result["format_version"], result["verdict"], result["witness"]) == (
        0,
        1,
        "convex",
        None,
    )
    assert result.keys() >= {"reason", "probability", "tolerance", "simulations", "bounds"}
    assert result["surrogate"]["optimum"] == pytest.approx([21], abs=3)
    assert "chatter" in err


def test_a_witness_is_in_the_json_and_require_sets_the_status(run):
    status, out, _ = run("check DOME-1 --bounds -1:0.5 --json --require convex")
    result = strict(out)
    assert (status, result["bounds"], result["surrogate"]) == (1, [[-1, 0.5]] * 3, None)
    assert result["witness"].keys() >= {"points", "weights", "point", "gap", "gap_interval"}


def test_the_text_has_every_part_and_its_suggested_command_runs(run, monkeypatch):
    def two_peaks(model, points, rng):
        return {"profit": rng.normal() - ((points[:, 0] - 20) * (points[:, 0] - 80)) ** 2}

    monkeypatch.setattr(Newsvendor, "responses", two_peaks)
    status, out, err = run("check NEWSVENDOR-1 --factor price=8")
    assert (status, err) == (0, "")
    assert out.splitlines()[0] == "NEWSVENDOR-1: not concave, with several peaks"
    assert all(
        f"\n{label} " in out for label in ("Region", "Probability", "Witness", "Runs", "Next")
    )
    command = out.splitlines()[-1].strip().removeprefix("simconvex ")
    assert command.startswith("check NEWSVENDOR-1 --factor price=8 --bounds ")
    assert run(command + " --budget 2000 --require convex")[0] == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check SAM-1", "did you mean SAN-1?"),
        ("check MM1-1 --factor poeple=3", "did you mean people?"),
        ("check MM1-1 --factor people=-3", "bad factor people"),
        ("check MM1-1 --factor people", "NAME=VALUE"),
        ("check MM1-1 --factor mu=3", "what MM1-1 optimises"),
        ("check MM1-1 --bounds 1-3", "LOW:HIGH"),
        ("check MM1-1 --bounds 1:2,1:2", "2 pairs"),
        ("check MM1-1 --bounds 3:1", "reversed"),
        ("check MM1-1 --bounds -3:1", "outside"),
        ("check MM1-1 --budget 10", "too small to say anything"),
        ("check MM1-1 --budget lots", "--budget"),
        ("check MM1-1 --tolerance nan", "tolerance"),
        ("check MM1-1 --seed -1", "seed"),
        ("check MM1-1 --jobs 0", "jobs"),
        ("check MM1-1 --response avg_wait", "did you mean avg_waiting_time?"),
        ("check MM1-1 --posterior known", "needs the covariance"),
        ("check MM1-1 --around 1,2", "2 coordinates"),
        ("check MM1-1 --budgt 10", "--budget"),
        ("check MM1-1 --radius 0.2", "needs --around"),
        ("check MM1-1 --budget 1,5", "--budget"),
        ("check EXAMPLE-1 --factor initial_solution=1", "as in [1]"),
        ("check ERM-EXAMPLE-1", "needs the data file"),
        ("sequential BOWL-1 --prior 1,2", "takes no prior"),
        ("bench verdicts --only saddel", "did you mean saddle?"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, line, words):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_a_failing_model_is_one_line_and_status_3(run):
    status, out, err = run("check AMBSQUARE-1 --factor side=1e308 --factor speed=1e-9")
    assert (status, out, err.count("\n")) == (3, "", 1)
    assert "at x = (" in err
    assert "replication 0" in err


def test_list_shows_problems_and_factors(run):
    rows = {row["name"]: row for row in strict(run("list --json")[1])["problems"]}
    assert (rows["SAN-1"]["dim"], rows["CNTNEWS-1"]["sense"], rows["ERM-EXAMPLE-1"]["dim"]) == (
        13,
        "max",
        None,
    )
    assert "bases, each with one ambulance" in run("list AMBSQUARE-1")[1]


def test_the_published_procedure_runs(run):
    line = "sequential BOWL-1 --design paper --posterior wishart --draws 100 --steps 3"
    result = strict(run(line + " --json")[1])
    assert (len(result["points"]), [row["replications"] for row in result["history"]]) == (
        6,
        [7, 8, 9],
    )
    assert "efficiency" in run("sequential BOWL-1 --posterior known --prior 0,10 --steps 2")[1]


@pytest.mark.slow
def test_benchmarks_report_tables(run):
    assert all(
        row["largest_difference"] < 1e-6
        for row in strict(run("bench cone --directions 1 --json")[1])["cone"]
    )
    (row,) = strict(run("bench verdicts --only dome --seeds 2 --budget 2000 --json")[1])["verdicts"]
    assert (row["not_convex"], row["paper_not_convex"]) == (2, 2)
    small = "--seeds 1 --budget 500 --json"
    losses = strict(run(f"bench verdicts --part rarity {small}")[1])["rarity"]
    assert [(row["model"], row["loss"][:4]) for row in losses] == [
        ("rare loss", "1 in"),
        ("rare peak", "1 in"),
    ]
    assert strict(run(f"bench verdicts --part resolution {small}")[1])["planted"] >= 2
    assert "| DOME-1 " in run("bench problems DOME-1")[1]


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("cli", {"numpy", "simopt", "rich"}),
        ("workflows.diagnose", {"sklearn", "simopt", "matplotlib"}),
    ],
)
def test_heavy_packages_are_imported_only_when_needed(module, heavy):
    code = f"import sys, simconvex.{module}; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_users_problems_py_gives_one_clear_error_and_is_not_run(tmp_path):
    (tmp_path / "problems.py").write_text("raise SystemExit('was run')")
    result = subprocess.run(
        [sys.executable, "-c", "import simconvex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "problems.py hides simconvex's own package" in result.stderr


def test_the_suggested_solve_keeps_a_functions_number_of_variables(cli, tmp_path):
    (tmp_path / "wells.py").write_text("def f(x):\n    return (x[0] ** 2 - 1) ** 2 + x[1] ** 2\n")
    lines = cli("check wells.py:f --bounds -2:2,-2:2")[1].splitlines()
    (command,) = (line.split("simconvex ")[1] for line in lines if "simconvex solve" in line)
    assert "Other optima" in cli(f"{command} --budget 3000 --out solved")[1]
    assert (tmp_path / "solved" / "figures" / "basins.png").exists()
