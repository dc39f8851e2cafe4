"""One experiment, written as many programs write it, must give one result."""

import json
import pickle
import re
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simconvex as sc
from simconvex.readers.columns import Wanted
from simconvex.readers.table import read_table
from simconvex.tables.experiment import read_experiment

STAFF, REPLICATIONS = range(1, 6), range(1, 11)
_rng = np.random.default_rng(0)
COSTS = (
    (np.c_[STAFF] - 3) ** 2 + 10 + _rng.normal(size=10) + _rng.normal(size=(5, 10)) / 10
).round(4)
RUNS = [(10 * (s - 1) + r, s, r, COSTS[s - 1, r - 1]) for s in STAFF for r in REPLICATIONS]
FRAME = pd.DataFrame([run[1:] for run in RUNS], columns=["staff", "replication", "cost"])
NETLOGO = (
    '"BehaviorSpace results (NetLogo 6.4.0)"\n"shop.nlogo"\n"sweep"\n"01/01/2026"\n'
    '"min-pxcor","max-pxcor","min-pycor","max-pycor"\n"-16","16","-16","16"\n'
)


def text(header, row, after_point=None):
    """`row` may use the run's number n, staff s, replication r, cost c and a second output w."""
    lines = [header]
    for n, s, r, c in RUNS:
        lines.append(row.format(n=n, s=s, r=r, c=c, w=round(np.sin(n), 4), odd=n * n % 7 % 2))
        if after_point and r == 10:
            lines.append(after_point.format(s=s, mean=COSTS[s - 1].mean()))
    return "\n".join(lines) + "\n"


def read(content, skip_missing=False, **names):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "runs.csv"
        path.write_text(content)
        return read_experiment(path, Wanted(**names), skip_missing=skip_missing)[0]


def pairs(cells):
    return sorted(np.column_stack([cells.x, cells.y]).tolist())


CLEAN = text("staff,replication,cost", "{s},{r},{c}")
WIDE = FRAME.pivot(index="staff", columns="replication", values="cost")
LAYOUTS = {
    "NetLogo": (
        text(
            NETLOGO + '"[run number]","staff","rush?","size","[step]","wait","cost"',
            '"{n}","{s}","true","4","0","0","NaN"\n"{n}","{s}","true","4","10","{w}","{c}"\n'
            '"{n}","{s}","true","4","9","1","7"',
        ),
        "last step of each of 50 runs ([step] 10), and skipped the other 100 rows",
    ),
    "Mesa": (
        text("RunId,iteration,Step,staff,cost", "{n},{r},0,{s},0\n{n},{r},1,{s},{c}"),
        "last step of each of 50 runs",
    ),
    "runs numbered anew at each point": (
        text("run,staff,tick,cost", "{r},{s},0,0\n{r},{s},{n},{c}"),
        "tick 1 to 50",
    ),
    "JaamSim": (
        text(
            "Scenario\tReplication\tstaff\tcost\t",
            "{s}\t{r}\t{s}.0\t{c}[h]\t",
            "{s}\t\t{s}.0\t{mean}\t0.8\n",
        ),
        "Skipped rows 12, 24, 36, 48, 60: a summary",
    ),
    "labelled means": (text("staff,rep,cost", "{s},{r},{c}", "{s},Mean,{mean}"), "rows 12, 23,"),
    "write.table": (text('"staff" "rep" "cost"', '"{n}" {s} {r} {c}'), "row names"),
    "write.table, padded": (text('"staff" "rep" "cost" ', '"{n}" {s} {r} {c}  '), "row names"),
    "write.table, commas": (text('"staff","rep","cost"', '"r{n}",{s},{r},{c}'), "row names"),
    "write.table, no quotes": (text("staff\trep\tcost", "{n}\t{s}\t{r}\t{c}"), "row names"),
    "SimOpt": (
        text("DesignPt#\tstaff\tsizes\tMacroRep#\twait\tcost", "{s}\t{s}\t[1, 2]\t{r}\t{w}\t{c}"),
        "sizes (the same in every row)",
    ),
    "units": (CLEAN.replace("\n", "\n[people],[-],EUR\n", 1), "Skipped row 2: units"),
    "appended": (text("staff,rep,cost", "{s},{r},{c}", "staff,rep,cost"), "the header again"),
    "ids": (
        text("Lauf,job_id,tag,staff,seed,cost", "{n},{n}7,a{n}f,{s},{r},{c}"),
        "Lauf, job_id, tag, seed (ids",
    ),
    "wide": (
        WIDE.add_prefix("cost rep ").assign(mean=0, sd=1).to_csv(),
        "cost rep 1..cost rep 10 as 10 replications",
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_runs_and_says_how(name):
    content, note = LAYOUTS[name]
    cells = read(content, y="cost")
    assert pairs(cells) == sorted([s, c] for _, s, _, c in RUNS)
    assert note in " ".join(cells.remarks.notes)
    assert cells.remarks.warnings == []


@pytest.mark.parametrize("name", ["NetLogo", "JaamSim", "SimOpt", "ids", "wide"])
def test_check_and_fit_find_the_minimum(cli, name):
    Path("runs.dat").write_text(LAYOUTS[name][0])
    checked, fitted = (
        json.loads(cli(f"{verb} runs.dat --y cost --json")[1]) for verb in ("check", "fit")
    )
    assert (checked["verdict"], checked["crn"], checked["simulations"]) == ("convex", True, 50)
    for result in (checked, fitted):
        assert result["surrogate"]["optimum"] == [3]
        assert result["surrogate"]["optimal_value"] == pytest.approx(COSTS[2].mean(), abs=1e-5)
        assert LAYOUTS[name][1] in " ".join(result["columns"]["notes"])


@settings(max_examples=30)
@given(st.lists(st.integers(0, 4), min_size=2, max_size=6), st.randoms(use_true_random=False))
def test_only_last_steps_count_however_runs_interleave(lengths, random):
    rows = [
        f"{run},{run % 2},{step * 5},{100 * run + step}"
        for run, length in enumerate(lengths)
        for step in range(length + 1)
    ]
    random.shuffle(rows)
    cells = read(NETLOGO + "\n".join(["[run number],staff,[step],y", *rows]))
    assert pairs(cells) == sorted([run % 2, 100 * run + n] for run, n in enumerate(lengths))


def test_a_runs_length_is_not_taken_for_its_clock():
    content = text("run,staff,ticks,cost", "{r},{s},{n},{c}")
    assert len(read(content, y="cost").y) == len(read(content, x=["staff"], y="cost").y) == 50


@pytest.mark.parametrize(
    ("content", "names", "message"),
    [
        (LAYOUTS["NetLogo"][0], {}, "one of: staff, rush"),
        (LAYOUTS["NetLogo"][0], {"x": ["staff"], "y": "Kost"}, "'Kost'; did you mean cost"),
        (LAYOUTS["units"][0], {}, "one of: staff, cost"),
        (NETLOGO + '"[run number]","1","2"\n"staff","1","2"\n', {}, "no final values"),
        (text("staff,rep,wait,y", "{s},{r},{w},{c}"), {}, "wait differs.*--x staff$"),
        (text("lost,staff,rep,y", "{odd},{s},{r},{c}"), {}, "lost differs.*--x staff$"),
        (text("staff,rep,a,b,y", "{s},{r},{w},{odd},{c}"), {}, r"a \(like b\) differs"),
        (text("run,staff,day,y", "{n},{s},1,0\n{n},{s},2,{c}"), {"x": ["staff"]}, "--where day=2"),
        (text("x1,step,y", "{s},0,0\n{s},1,{c}"), {}, "step .* explains y.*--where step=1"),
        (text("staff,size,y", "{s},{odd} kg,{c}"), {}, "size = '1 kg'.*--x"),
        (text("policy,y", "p{odd},{c}"), {}, "policy holds text"),
        ("run,x1,step,y\n1,1,0,1\n1,1,1,2\n1,1,1,3\n", {}, "rows 3 and 4 are both the last"),
        ("x,y\n1,2,5\n2,2,5\n3,2,5\n4,2,5\n", {}, "decimal commas"),
        (text("staff,seed1,seed2,cost", "{s},{n},{r},{c}"), {}, "one of: staff, cost"),
        ("x,y\n1,2\nend\n", {"skip_missing": True}, "row 3 has 1 values"),
        ("x,y\n1,2[h]\n2,3[min]\n", {}, "not a plain number"),
        ("x,y\n1,2\n2,NA\n", {}, "row 3.*--skip-missing"),
        ("x,y\n1,2\n2,1O.5\n", {"skip_missing": True}, "row 3 has y = '1O.5'"),
        ("x,y\n1,2\nNA,3\n", {"skip_missing": True}, "row 3 has x = 'NA'"),
        ("x,y\n1,NA\n", {"skip_missing": True}, "no row has a number"),
        ("x,mean,sd,n\n1,2,-1,5\n", {}, "never negative"),
        ("x,mean,sd,n\n1,2,1,2.5\n", {}, "no count of runs"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_the_cause_is_named(content, names, message):
    with pytest.raises(sc.InputError, match=message):
        read(content, **names)


@pytest.mark.parametrize(
    ("content", "names", "warning"),
    [
        (text("staff,wait,y", "{s},{w},{c}"), {}, "wait differs from row to row"),
        (text("staff,policy,y", "{s},p{odd},{c}"), {}, "differ in policy.*--where policy=p1"),
        (text("[run number],a,b,[step],y", "{n},{s},{odd},9,{c}"), {"x": ["a"]}, "differ in b"),
        (text("run,staff,y", "{n},{s},0\n{n},{s},{c}"), {"x": ["staff"]}, "same run"),
        (text("x1,step,y", "{s},0,{c}\n{s},1,{c}"), {}, "If rows are steps"),
        (text("run,x1,step,y", "{n},{s},0,0\n{n},{s},1,{c}") + "51,5,0,0", {}, "cut off"),
        (WIDE.add_prefix("rep").to_csv(), {"y": "rep1,rep2"}, "leave out --y"),
    ],
    ids=range(7),
)
def test_what_could_mislead_is_warned_of(content, names, warning):
    assert re.search(warning, " ".join(read(content, **names).remarks.warnings))


def test_real_variables_stay_variables():
    grid = [(a, b, c) for a in (1, 2, 3) for b in (1, 2, 3) for c in (1, 2, 3)]
    for names in (["bid", "staff#", "step"], ["price", "sd", "n"]):
        rows = [f"{a},{b},{c},7,{a * b}" for a, b, c in grid]
        cells = read("\n".join([",".join([*names, "fixed", "mean"]), *rows]), y="mean")
        assert (cells.variables, cells.counts) == ([*names, "fixed"], None)
    assert read(text("staff,[step],y", "{s},{n},{c}")).variables == ["staff"]
    blocks = [f"{a},{b},{10 * b + r},{r}" for a, b, r in grid]
    assert read("\n".join(["a,b,replication,y", *blocks])).variables == ["a", "b"]


def test_failed_runs_are_left_out_and_counted():
    failures = ["NA", "", "#DIV/0!", "Error at line 7", "-inf"]
    content = CLEAN + "".join(f"1,{11 + k},{cell}\n" for k, cell in enumerate(failures)) + "1,16"
    cells = read(content, y="cost", skip_missing=True)
    assert (pairs(cells), cells.failed) == (pairs(read(CLEAN, y="cost")), 6)
    assert "6 failed runs of 56" in cells.remarks.warnings[0]
    ragged = read("x,rep1,rep2,rep3\n1,5,,\n2,NA,6\n", skip_missing=True)
    assert (pairs(ragged), ragged.failed) == ([[1, 5], [2, 6]], 4)


def test_failures_in_every_replication_leave_independent_runs():
    frame = FRAME.assign(cost=FRAME.cost.mask(FRAME.replication % 5 == FRAME.staff - 1))
    diagnosis = sc.diagnose_table(frame, y="cost", skip_missing=True)
    assert (diagnosis.crn, diagnosis.simulations, diagnosis.budget) == (False, 40, 50)
    assert "taken as independent" in diagnosis.reason


@pytest.mark.parametrize("order", ["shuffled", "sorted"])
def test_runs_are_not_paired_without_cause(order):
    costs = np.random.default_rng(0).permuted(COSTS, axis=1)
    costs = np.sort(costs) if order == "sorted" else costs
    frame = pd.DataFrame({"run": range(50), "staff": FRAME.staff, "y": costs.ravel()})
    assert not sc.diagnose_table(frame).crn


BY_STAFF = FRAME.groupby("staff")
SUMMARIES = {
    "describe": BY_STAFF.cost.describe().to_csv(),
    "two header rows": BY_STAFF[["cost"]].agg(["mean", "var", "count"]).to_csv(),
    "standard errors": BY_STAFF.cost.agg(cost_mean="mean", cost_se="sem", n="size").to_csv(),
    "replications": BY_STAFF.cost.agg(Average="mean", StDev="std", Replications="size").to_csv(),
}


@pytest.mark.parametrize("name", SUMMARIES)
def test_summaries_give_mean_deviation_and_count(name):
    cells = read(SUMMARIES[name])
    expected = np.c_[STAFF, COSTS.mean(axis=1), COSTS.std(axis=1, ddof=1), [10] * 5]
    assert np.c_[cells.x, cells.y, cells.deviations, cells.counts] == pytest.approx(expected)


def test_a_summary_is_checked_reported_and_fitted_by_its_counts(cli):
    Path("s.csv").write_text("x,mean,sd,n\n0,4,1,90\n1,1,1,90\n2,0,1,90\n3,1.5,1,80\n")
    result = json.loads(cli("check s.csv --json --out report")[1])
    assert (result["verdict"], result["crn"], result["simulations"]) == ("convex", False, 350)
    assert sc.load("report").to_dict() == result
    Path("s.csv").write_text("x,mean,sd,n\n0,0,1,10\n1,1,1,60\n2,0,1,10\n")
    fitted = json.loads(cli("fit s.csv --at 1 --json")[1])
    assert fitted["predictions"][0]["value"] == pytest.approx(60 / 80, abs=1e-4)


def test_identical_replications_are_the_first_warning(cli):
    rows = [f"{s},{r},{y}" for s, y in enumerate([1.25, 3.5, 2]) for r in range(10)]
    Path("same.csv").write_text("\n".join(["x,rep,y", *rows, "0,10,NA"]))
    for verb in ("check", "fit"):
        result = json.loads(cli(f"{verb} same.csv --skip-missing --json")[1])
        assert ["identical" in warning for warning in result["warnings"]] == [True, False]
        summary = cli(f"{verb} same.csv --skip-missing")[1]
        assert "one seed was" in " ".join(summary.split())
        assert "confirmed on" not in " ".join(summary.split())


def test_reused_seeds_count_once():
    few = FRAME[FRAME.replication <= 4]
    copies = pd.concat([few.assign(replication=few.replication + 4 * k) for k in range(5)])
    for crn in (True, False):
        diagnosis = sc.diagnose_table(copies, y="cost", crn=crn)
        assert (diagnosis.verdict, diagnosis.simulations) == ("inconclusive", 20)
        assert "5 times" in diagnosis.warnings[0]


def test_what_a_workbook_hides_is_never_read_in_silence(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "runs.xlsx"
    shown, old = book.active, book.create_sheet("Old")
    for sheet, output, value in ((shown, "cost", 1), (old, "y", 2)):
        for row in [("x", output), (1, value), (2, value), (3, value)]:
            sheet.append(row)
    old.sheet_state, shown.row_dimensions[3].hidden = "hidden", True
    book.save(path)
    with pytest.raises(sc.InputError, match=r"one of: x, cost.*Hidden sheets \(Old\)"):
        read_table(path, Wanted(), None, None)
    cells = read_table(path, Wanted(y="cost"), None, None)
    assert (cells.y.tolist(), cells.remarks.notes[0]) == ([1, 1, 1], "Read sheet Sheet.")
    assert "1 hidden row along with the others (row 3)" in cells.remarks.warnings[0]
    assert read_table(path, Wanted(), "old", None).y.tolist() == [2, 2, 2]


def test_a_dataframe_gives_what_its_file_gives(tmp_path):
    FRAME.to_csv(tmp_path / "runs.csv", index=False)
    expected = sc.diagnose_table(path=tmp_path / "runs.csv", y="cost")
    before = FRAME.copy()
    for frame, y in [
        (FRAME, "cost"),
        (FRAME.convert_dtypes().set_index(["staff", "replication"]), "cost"),
        (WIDE, None),
    ]:
        diagnosis = sc.diagnose_table(frame, y=y)
        assert (diagnosis.verdict, diagnosis.tolerance) == ("convex", expected.tolerance)
    assert FRAME.equals(before)
    with pytest.raises(sc.InputError, match="DataFrame: row 7 has no cost"):
        sc.diagnose_table(FRAME.assign(cost=FRAME.cost.mask(FRAME.index == 7)), y="cost")
    with pytest.raises(sc.InputError, match="give a pandas DataFrame"):
        sc.diagnose_table(COSTS)


def test_a_stored_fit_keeps_its_names(cli):
    Path("t.csv").write_text("a,b,y\n0,0,0\n1,0,1\n0,1,10\n")
    assert cli("fit t.csv --out fitted")[0] == 0
    assert sc.load("fitted")({"b": 1, "a": 0}) == pytest.approx(10, abs=1e-4)


def test_a_surrogate_matches_columns_by_name():
    rows = [(p, s, p + 10 * s * s + r / 99) for p in range(3) for s in range(3) for r in range(10)]
    frame = pd.DataFrame(rows, columns=["price", "staff", "y"])
    frame["y"] += frame.price**2
    surrogate = pickle.loads(pickle.dumps(sc.diagnose_table(frame).surrogate))
    new, expected = pd.DataFrame({"note": ["a"], "Staff": [2], "price": [1]}), 42 + 4.5 / 99
    assert surrogate.predict(new) == pytest.approx([expected], abs=1e-4)
    assert surrogate(new.iloc[0]) == surrogate({"staff": 2, "price": 1}) == surrogate([1, 2])
    assert (surrogate.subgradient(new) == surrogate.subgradient([[1, 2]])).all()
    assert surrogate.predict(pd.DataFrame([[1, 2]])) == surrogate.predict(new)
    with pytest.raises(sc.InputError, match="no columns called price"):
        surrogate.predict(new.rename(columns={"price": "prize"}))
