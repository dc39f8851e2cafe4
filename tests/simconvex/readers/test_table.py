import io
import itertools
import json
import pickle
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import simconvex as sc
from convexity_detector.recorded.judging import judge_recorded
from convexity_detector.recorded.runs import Recorded
from simconvex.readers import formats
from simconvex.readers.columns import Wanted
from simconvex.readers.table import read_table

CLEAN = "x1,x2,replication,y\n0.5,-1.25,1,1234.5\n2,1e-3,2,-0.125\n"
NUMBERS = [[0.5, -1.25, 1234.5], [2, 0.001, -0.125]]


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def read(content, decimal=None, **names):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "runs.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        cells = read_table(path, Wanted(**names), None, decimal)
    return np.column_stack([cells.x, cells.y]).tolist()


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


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        "Objective,least cost\nReplications,30\n" + CLEAN,
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\nGröße, März;;\n\n X1 ;X 2;Y\n;;\n0,5;-1,25;1.234,5\n2;1E-3;-0,125\n".encode(
            "cp1252"
        ),
        'y,note,x2,x1\n"1,234.5","a, b\nc",\u22121.25,.5\n-0.125,,0.001,+2\n',
        'x1,x2,y\n0.5,-1.25,"1\u00a0234,5"\n2,0.001,"-0,125"\n',
        workbook(
            [["Notes"]],
            [["A title"], [], ["x1", "X2", "y"], [0.5, "-1,25", 1234.5], [2, 0.001, -0.125]],
        ),
    ],
    ids=range(12),
)
def test_files_as_people_save_them_read_like_the_clean_one(content):
    assert read(content) == NUMBERS


@pytest.mark.parametrize("encoding", ["cp1250", "cp1251", "utf-8"])
def test_columns_are_chosen_by_name_in_any_code_page(encoding):
    name = "Цена" if encoding == "cp1251" else "Měření"
    content = f"id;{name};cost\nA;1;2\n".encode(encoding)
    assert read(content, x=[name.upper()], y="Cost") == [[1, 2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x1,y\n1,2\n\n3,\n", "row 4 has no y"),
        ("x1,replication,y\n1,,2\n", "row 2 has no replication"),
        ("x1,x2,y\n1,2,3\n1,2\n", "row 3 has 2 values"),
        ("x1,y\n1,2\n3,4,5\n", "row 3 has more values.*decimal commas"),
        ("x1,y\n1,NaN\n", "row 2 has y = 'NaN'"),
        ("x1,y\n1,1_000\n", "row 2 has y = '1_000'"),
        ("x1,y\n1,1e999\n", "too large"),
        ("x1;y\n1;1,234\n", "row 2 has y = 1,234.*--decimal"),
        ("x1;y\n0,5;1.234\n", "row 2 has y = 1.234.*--decimal"),
        ('x1,y\n0.5,"1,234"\n', "row 2 has y = 1,234.*--decimal"),
        ("x1;y\n1;0.5\n2;1,5\n", "row 3 has y = 1,5"),
        ('x1,y\n1,2\n"3,4\n5,6\n', "row 3"),
        ('x1,y,note\n1,1,\n2,4,"rerun\n3,9,\n', "row 3 opens a quote"),
        ("x1\ty\n750\t990\n1.000\t1.250\n", "row 3 has x1 = 1.000.*--decimal"),
        ("x,y,objective\n1,2,3\n", "--y"),
        ("run,price,y\n1,2,3\n", "column run does not look like a variable"),
        ("x1,x2 (staff),y\n1,2,3\n", "looks like a variable; call it x2"),
        (",x1,y\na,1,2\nb,2,3\nTotal:,3,5\n", "row 4 is marked"),
        ("x1,y,y\n1,2,3\n", "2 columns are called y"),
        ("x1,x3,y\n1,2,3\n", "no x2"),
        ("price,cost\n1,2\n", "--y, one of: price, cost"),
        ("1,2\n3,4\n", "no header"),
        ("x1,y\n", "no rows"),
        ("", "no table"),
        (pickle.dumps([1.0, 2.0]), "pickle"),
        (b"PK\x03\x04 cut short", "damaged"),
        (workbook([["x1", "y"], [1, "=A2"]]), "row 2 has no y"),
        (workbook([["x1", "y"], [1, 2]], [["x1", "y"], [1, 3]]), "--sheet"),
    ],
    ids=itertools.count(),
)
def test_what_is_missing_or_ambiguous_is_named(content, message):
    with pytest.raises(sc.InputError, match=message):
        read(content)


def test_the_decimal_mark_can_be_given():
    assert [read("x1;y\n1;1,234\n", mark)[0][1] for mark in ",."] == [1.234, 1234]


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=4),
    st.sampled_from(["{!r}", "{:.3f}", "{:,.0f}", "{:,.3f}", "{:.2e}"]),
    st.booleans(),
)
def test_no_spelling_of_numbers_is_silently_misread(rows, style, european):
    cells = [[style.format(value) for value in row] for row in rows]
    text = "x1;y\n" + "\n".join(map(";".join, cells))
    text = text.translate(str.maketrans(",.", ".,")) if european else text
    meant = [[float(cell.replace(",", "")) for cell in row] for row in cells]
    assert read(text, "," if european else ".") == meant
    try:
        guessed = read(text)
    except sc.InputError as error:
        guessed = "--decimal" in str(error) and meant
    assert guessed == meant


def test_too_many_rows_are_refused_before_they_are_parsed(monkeypatch):
    monkeypatch.setattr(formats, "MOST_ROWS", 10)
    with pytest.raises(sc.InputError, match="over 10 rows"):
        read("not even a table\n" * 30)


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


def test_fit_takes_any_table_and_predicts(cli):
    rows = [f"{a};{b};{5 - abs(a - 1) - 2 * b}" for a in range(-2, 4) for b in range(3)]
    Path("any.csv").write_text("\n".join(["=price;staff;profit", *rows]))
    Path("new.csv").write_text("Staff,=price\n0.5,2.5\n0,9\n")
    command = "fit any.csv --y profit --maximize --at 0,1 --predict new.csv --out fitted"
    predictions = json.loads(cli(command + " --json")[1])["predictions"]
    assert [p["value"] for p in predictions[:2]] == pytest.approx([2, 2.5], abs=1e-4)
    assert [p["outside"] for p in predictions] == [False, False, True]
    assert sc.load("fitted")([2.5, 0.5]) == predictions[1]["value"]
    assert Path("fitted/predictions.csv").read_text().startswith("'=price,staff")
    assert cli(command)[0] == 2
    assert "predicted profit" in cli(command + " --overwrite")[1]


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


def test_a_formula_that_was_never_calculated_is_explained():
    with pytest.raises(sc.InputError, match=r"row 2 has no y.*formula"):
        read(workbook([["x1", "y"], [1, "=A2*2"], [2, 4]]))
