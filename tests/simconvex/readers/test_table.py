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

import simconvex as sc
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
        ("run,y\n1,3\n", "no column of variables"),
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


def test_a_formula_that_was_never_calculated_is_explained():
    with pytest.raises(sc.InputError, match=r"row 2 has no y.*formula"):
        read(workbook([["x1", "y"], [1, "=A2*2"], [2, 4]]))
