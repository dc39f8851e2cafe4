import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import simconvex as sc
from convexity_detector.recorded.judging import judge_recorded
from convexity_detector.recorded.runs import Recorded


def filled(cli, function, options, name="runs.csv"):
    """The design, with y from function(x, replication)."""
    header, *lines = cli(f"design {options}")[1].splitlines()
    rows = [[float(cell) for cell in line.split(",")[:-1]] for line in lines]
    body = [
        f"{line}{function(np.array(row[:-1]), int(row[-1]))}"
        for line, row in zip(lines, rows, strict=True)
    ]
    Path(name).write_text("\n".join([header, *body]))
    return header, body


def noise(replication, size=None):
    return np.random.default_rng(replication).normal(size=size)


@pytest.mark.slow
def test_a_design_filled_in_gives_a_weaker_pass_in_any_row_order(cli):
    header, body = filled(
        cli, lambda x, j: 9 - (x - 1) @ (x - 1) + noise(j, 2) @ x / 9, "--bounds -2:3.3 --dim 2"
    )
    status, out, _ = cli("check runs.csv --maximize --json --out report")
    result = json.loads(out)
    assert (status, result["verdict"], result["simulations"]) == (0, "convex", len(body))
    assert "weaker" in result["reason"]
    assert result["surrogate"]["optimum"] == pytest.approx([1, 1], abs=0.7)
    assert sc.load("report").to_dict() == result
    Path("runs.csv").write_text("\n".join([header, *np.random.default_rng(0).permutation(body)]))
    assert json.loads(cli("check runs.csv --maximize --json")[1]) == result


def test_a_witness_in_a_table_is_true_and_rounding_is_noticed(cli):
    def wells(x):
        return (x[0] ** 2 - 1) ** 2 + x[1]

    header, _ = filled(
        cli, lambda x, j: wells(x) + noise(j), "--bounds -2:2,0:9 --integer 2 --replications 12"
    )
    witness = sc.diagnose_table("runs.csv").witness
    assert witness.gap == pytest.approx(
        wells(witness.point) - witness.weights @ wells(witness.points.T)
    )
    assert witness.replications == 8
    corners = [f"{a},{b},{j},{j}" for a, b in [(0, 0), (0.33, 0.5), (1, 1.51)] for j in range(12)]
    Path("runs.csv").write_text("\n".join([header, *corners]))
    assert "vacuous" in sc.diagnose_table("runs.csv").reason


def test_independent_runs_may_differ_in_number_and_come_sorted(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "runs.tsv"
    rows = [
        (x, 4 * x * (2 - x) + rng.normal()) for x, n in enumerate([30, 90, 45]) for _ in range(n)
    ]
    gaps = []
    for order in (rows, sorted(rows), [*rows, (7, 0.0)]):
        path.write_text("x\ty\n" + "".join(f"{x}\t{y}\n" for x, y in order))
        diagnosis = sc.diagnose_table(path)
        gaps.append(diagnosis.witness.gap)
    error = np.sqrt(1.5 * (1 / 90 + 1 / 120 + 1 / 180))
    assert gaps[0] == gaps[1] == gaps[2] == pytest.approx(4, abs=4 * error)
    assert diagnosis.witness.standard_error == pytest.approx(error, rel=4 / np.sqrt(2 * 19))
    assert "Left out: 1 of the rows, such as row 167" in diagnosis.reason


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1,5\n1,1,5\n0,1,6\n", "rows 2 and 4 are both replication 1"),
        ("0,1,5\n1,1,5\n2,2,5\n", "--no-crn"),
    ],
)
def test_replications_that_do_not_line_up_are_refused(cli, rows, message):
    Path("runs.csv").write_text("x,replication,y\n" + rows)
    status, _, err = cli("check runs.csv")
    assert status == 2
    assert message in err


@pytest.mark.parametrize("count", [5, 10, 30])
def test_a_noisy_line_is_seldom_called_not_convex(count):
    rng, x = np.random.default_rng(count), np.linspace(0, 1, 3)
    kinds = [
        lambda: rng.normal(size=(count, 3)),
        lambda: rng.random((count, 1)) < x,
        lambda: (1 - rng.exponential(size=(count, 1))) * x * (1 - x),
    ]
    tables = [Recorded(x[:, None], list((kind() + x).T), True) for kind in kinds * 70]
    verdicts = [
        judge_recorded(t, maximize=False, tolerance=None, seed=0)[0].verdict for t in tables
    ]
    assert verdicts.count("not_convex") <= binom.ppf(0.99, len(tables), 0.01)


def test_a_saddle_that_no_chord_follows_is_not_passed():
    rng = np.random.default_rng(0)
    ways, middles = rng.normal(size=(30, 8)), rng.normal(size=(30, 8))
    points = np.vstack([middles + step * ways for step in (-1, 0, 1)])
    values = points**2 @ np.r_[-0.2, np.ones(7)]
    recorded = Recorded(points, list(np.tile(values, (12, 1)).T), True)
    finding, _ = judge_recorded(recorded, maximize=False, tolerance=None, seed=0)
    assert (finding.verdict, finding.probability) == ("inconclusive", 1)
    assert "quadratic" in finding.reason


def test_many_variables_get_no_pass_from_a_table(cli):
    filled(cli, lambda x, j: x @ x + noise(j), "--bounds -1:1 --dim 9 --replications 10")
    diagnosis = sc.diagnose_table("runs.csv")
    assert (diagnosis.verdict, diagnosis.probability) == ("inconclusive", 1)


def write(path, rows):
    path.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in rows))
    return path


def test_a_rounded_line_is_not_called_bent(tmp_path):
    rows = [(x, f"{0.9 + 0.013 * x:.2f}") for x in range(9) for _ in range(30)]
    diagnosis = sc.diagnose_table(write(tmp_path / "t.csv", rows))
    assert diagnosis.verdict == "inconclusive"
    assert "more digits" in diagnosis.reason


@pytest.mark.parametrize(("runs", "verdict"), [(9, "not_convex"), (2, "inconclusive")])
def test_a_bump_at_a_point_with_fewer_runs_stops_a_pass(tmp_path, runs, verdict):
    rng = np.random.default_rng(0)
    counts = [runs if x == 5 else 10 for x in range(9)]
    rows = [
        (x, (x - 3) ** 2 + 40 * (x == 5) + rng.normal() / 10) for x in np.repeat(range(9), counts)
    ]
    assert sc.diagnose_table(write(tmp_path / "t.csv", rows)).verdict == verdict


@pytest.mark.parametrize("name", ["runs.csv", "simulated.csv"])
def test_the_table_outlives_a_report_in_its_own_folder(cli, name):
    table = write(Path(name), [(0, 1), (1, 2)])
    assert cli(f"check {name} --out . --overwrite")[0] == (2 if name == "simulated.csv" else 0)
    assert table.read_text() == "x,y\n0,1\n1,2\n"


def test_one_wild_value_is_pointed_out(cli):
    header, body = filled(cli, lambda x, j: 1000 + x[0] ** 2 + noise(j), "--bounds -1:1")
    body[-1] = body[-1].rpartition(",")[0] + ",32"
    Path("runs.csv").write_text("\n".join([header, *body]))
    assert "y = 32 at (1), makes most of the noise" in sc.diagnose_table("runs.csv").reason
