"""Real programs' layouts give the right answer, or a refusal whose advice leads to it."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exports import Experiment

import simconvex as sc
from simconvex.readers.columns import Wanted
from simconvex.readers.table import read_table

SHOP = Experiment.drawn(np.random.default_rng(0))
LEAST = pytest.approx(SHOP.cost[3].mean(), abs=1e-4)


@pytest.fixture
def job(cli):
    """The JSON of a command on a table, or else its error."""

    def run(table, line):
        Path("t.csv").write_text(table if isinstance(table, str) else table.to_csv(index=False))
        verb, _, options = line.partition(" ")
        status, output, errors = cli(f"{verb} t.csv {options} --json")
        assert status in (0, 2), errors
        return " ".join(errors.split()) if status else json.loads(output)

    return run


def advice(message, flag):
    return re.search(rf"{flag} ('[^']+'|[^\s,]+[^\s,.])", message)[0]


def best(result):
    return result["surrogate"]["optimum"], result["surrogate"]["optimal_value"]


def layouts(names):
    """Only the first was run at every point."""
    runs = SHOP.long().drop(columns="wait").rename(columns={"replication": "seed"})
    others = [runs[runs.staff == 3].assign(layout=name) for name in names[1:]]
    others = [own.assign(cost=own.cost + 30 + k) for k, own in enumerate(others)]
    return pd.concat([runs.assign(layout=names[0]), *others])


@pytest.mark.parametrize("names", ["ABCDE", [1, 2, 3], ["plan1", "plan2"], [0.5, 1.5]])
@pytest.mark.parametrize("verb", ["check", "fit"])
def test_layouts_are_not_pooled(job, verb, names):
    line = f"{verb} --y cost --x staff"
    chosen = advice(job(layouts(names), line), "--where")
    assert chosen == f"--where layout={names[0]}"
    result = job(layouts(names), f"{line} {chosen}")
    assert (best(result), result.get("verdict", "convex")) == (([4], LEAST), "convex")


def test_layouts_are_pooled_on_purpose(job):
    runs = SHOP.long().drop(columns="wait")
    both = pd.concat([runs.assign(layout="A"), runs.assign(layout="B", cost=runs.cost + 10)])
    result = job(both, f"check --y cost {advice(job(both, 'check --y cost'), '--pool')}")
    assert best(result) == ([4], pytest.approx(SHOP.cost[3].mean() + 5, abs=1e-4))
    assert (result["crn"], result["simulations"], result["warnings"]) == (True, len(runs), [])
    uneven = job(layouts("AB"), "fit --y cost --pool layout")
    assert "different mixtures" in uneven["warnings"][0]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (SHOP.wide(), ""),
        (SHOP.wide(), "--x staff"),
        (SHOP.stacked(), "--y Value"),
        (SHOP.summary(), ""),
        (SHOP.summary().drop(columns="n"), "--x staff --y Mean"),
        (SHOP.summary()[["staff", "Statistic", "Mean"]], "--y Mean"),
    ],
    ids=range(6),
)
def test_stacked_statistics_are_not_averaged(job, table, options):
    message = job(table, f"fit {options}")
    assert "Statistic (cost, wait)" in message
    assert best(job(table, f"fit {options} {advice(message, '--where')}")) == ([4], LEAST)


def trials(good, bad, column="state"):
    """Those with a small order were stopped early, when their cost was still low."""
    rng = np.random.default_rng(0)
    order, price = rng.uniform(0, [10, 4], (60, 2)).T
    value = 10 + (order - 7) ** 2 + 3 * (price - 2) ** 2 + rng.normal(0, 0.3, 60)
    table = {"number": range(60), "value": np.where(order < 4, value / 10, value)}
    table |= {"datetime_start": pd.date_range("2026-01-02", periods=60, freq="min")}
    table |= {"duration": pd.to_timedelta(value.round(), "s")}
    table |= {"params_order": order, "params_price": price, column: np.where(order < 4, bad, good)}
    return pd.DataFrame(table)


@pytest.mark.parametrize("names", [("COMPLETE", "PRUNED", "state"), ("lang", "kurz", "Lauf_Art")])
def test_trials_that_were_cut_short_are_not_fitted(job, names):
    table, line = trials(*names), "fit --y value --x params_order,params_price --skip-missing"
    assert f"{names[2]} (" in job(table, line)
    result = job(table, f"fit --where {names[2]}={names[0]}")
    assert result["surrogate"]["optimum"] == pytest.approx([7, 2], abs=0.3)
    assert result["warnings"] == []


@pytest.mark.parametrize("options", ["", "--y cost", "--y '(mean) cost' --x staff"])
def test_of_netlogos_statistics_the_last_step_counts(job, options):
    result = job(SHOP.statistics(), f"fit {options}")
    assert (best(result), result["columns"]["roles"]["step"]) == (([4], LEAST), ["[step]"])
    assert "add a column n" in job(SHOP.statistics(), f"check {options}")["reason"]


@pytest.mark.parametrize("every_step", [False, True])
def test_netlogos_spreadsheet_is_read(job, every_step):
    result = job(SHOP.spreadsheet(every_step), "check")
    assert (result["verdict"], best(result)) == ("convex", ([4], LEAST))
    two = SHOP.spreadsheet(every_step, ("wait", "cost"))
    assert "--y" in job(two, "check")
    assert best(job(two, "check --y cost")) == ([4], LEAST)
    broken = two.replace(str(SHOP.cost[0, 2]), "oops")
    assert re.search("row 3 has cost = 'oops'.*n-th run", job(broken, "check --y cost"))


@pytest.mark.parametrize(("name", "level"), [("HalfWidth", 0.95), ("Half Width (90%)", 0.9)])
def test_a_half_width_gives_the_deviation(job, name, level):
    from scipy import stats

    deviations = SHOP.cost.std(axis=1, ddof=1)
    widths = stats.t.interval(level, 11, scale=deviations / 12**0.5)[1]
    table = {"staff": SHOP.staff, "Replications": 12, "Mean": SHOP.cost.mean(axis=1), name: widths}
    result = job(table := pd.DataFrame(table), "check --y Mean")
    assert (result["variables"], result["simulations"]) == (["staff"], 84)
    assert read_table(table, Wanted(), None, None).deviations == pytest.approx(deviations)


def test_a_table_without_its_controls_says_so(job):
    table = SHOP.long().assign(Scenario=lambda t: "Scenario" + t.staff.astype(str))
    assert "no column holds a control" in job(table.drop(columns="staff"), "fit --y cost")
    assert best(job(table, "fit --y cost --x staff")) == ([4], LEAST)


@pytest.mark.parametrize("options", ["", "--x staff --replication seed"])
def test_exact_reruns_count_once(job, options):
    runs = SHOP.long().drop(columns="wait").rename(columns={"replication": "seed"})
    log = pd.concat([runs, runs.iloc[[40, 40]]]).assign(at=[f"10:{k:02}" for k in range(86)])
    result = job(log, f"check --y cost {options}")
    assert (result["verdict"], result["crn"], best(result)) == ("convex", True, ([4], LEAST))
    assert "Dropped 2 exact repeats" in " ".join(result["columns"]["notes"])
    log.iloc[-1, log.columns.get_loc("cost")] += 1
    assert "rows 86 and 87 are both" in job(log, "check --y cost --replication seed")


@pytest.mark.parametrize("name", ["customer", "Kunde"])
@pytest.mark.parametrize("verb", ["check", "fit"])
def test_a_row_for_each_customer_is_averaged_on_request(job, verb, name):
    table, line = (
        SHOP.customers(12).rename(columns={"customer": name}),
        f"{verb} --y cost --x staff",
    )
    pool = advice(job(table, line), "--pool")
    assert pool == f"--pool {name}"
    result = job(table, f"{line} {pool}")
    assert (best(result), result["warnings"]) == (([4], LEAST), [])


def test_customers_are_taken_neither_for_variables_nor_for_replications(job):
    table = SHOP.customers(12).assign(arrival=lambda t: np.sin(t.index))
    assert "--pool customer, and name the variables with --x" in job(table, "fit --y cost")
    assert "--x" in job(table, "fit --y cost --pool customer")
    one_run = table[table.replication == 1].drop(columns="replication")
    assert "add a column called replication" in job(one_run, "check --y cost --x staff")


def test_series_of_steps_are_kept_apart(job):
    """The shorter one would otherwise be lost without a word."""
    runs = SHOP.long().drop(columns="wait")
    parts = [runs.assign(layout="B", step=k, cost=runs.cost * k) for k in range(3)]
    parts += [runs.assign(layout="A", step=k, cost=runs.cost * k) for k in range(2)]
    assert "layout (B, A)" in job(pd.concat(parts), "fit --y cost --x staff")
    assert best(job(pd.concat(parts), "fit --y cost --x staff --where layout=A")) == ([4], LEAST)


@pytest.mark.parametrize("options", ["--where status=ok", "--skip-missing"])
def test_failed_runs_with_a_status_are_left_out_and_counted(job, options):
    runs = SHOP.long().drop(columns="wait")
    failed = runs.replication == runs.staff + 5
    table = runs.assign(cost=runs.cost.mask(failed), status=np.where(failed, "exit code 1", "ok"))
    assert "--skip-missing" in job(table, "check --y cost")
    result = job(table, f"check --y cost {options}")
    assert (result["variables"], result["simulations"], result["budget"]) == (["staff"], 77, 84)
    assert ["7 failed runs of 84" in warning for warning in result["warnings"]] == [True]


def test_every_column_has_one_role_in_the_json_the_summary_and_the_report(job, cli):
    runs = SHOP.long().assign(tick=1, **{"<b>host": "ash"})
    table = pd.concat([runs.assign(tick=0, cost=0), runs]).reset_index(drop=True).to_csv()
    expected = {"variable": ["staff"], "response": ["cost"], "replication": ["replication"]}
    expected |= {"step": ["tick"], "label": ["<b>host"], "unused": ["column 1", "wait"]}
    for verb in ("check", "fit"):
        line = f"{verb} --x staff --y cost"
        assert job(table, f"{line} --out {verb}")["columns"]["roles"] == expected
        text = " ".join(cli(f"{line} t.csv")[1].split())
        assert "replication; step: tick; labels: <b>host; unused: column 1, wait" in text
    assert "step: tick; labels: &lt;b&gt;host" in Path("check/report.html").read_text()


@pytest.mark.parametrize(
    "where",
    [
        {"Statistic": "cost", "rate": 0.5},
        {"statistic": ["COST"], "rate": [0.5, "5e-1"], "open": True},
        ["Statistic != wait", "rate=0,50"],
        ["a=b=c=d", "rate!=2"],
    ],
    ids=range(4),
)
def test_rows_are_chosen_from_python(where):
    table = SHOP.stacked().assign(rate=0.5, open=True)
    table["a=b"] = np.where(table.Statistic == "cost", "c=d", "")
    table = pd.concat([table, table.assign(rate=2.0, Value=0.0)])
    diagnosis = sc.diagnose_table(table, y="Value", where=where)
    assert (diagnosis.variables, diagnosis.surrogate.optimal_value) == (["staff"], LEAST)
    exec(diagnosis.details.program, names := {"frame": table, "print": id})
    assert names["result"].to_dict() == diagnosis.to_dict()


def test_a_rare_spelling_is_the_same_value_and_a_common_one_is_not():
    table = SHOP.stacked()
    table.loc[:2, "Statistic"] = "COST", "Cost.", "ｃｏｓｔ"
    diagnosis = sc.diagnose_table(table, y="Value", where="Statistic=cost")
    assert (diagnosis.simulations, diagnosis.warnings) == (84, [])
    table.loc[0, "Statistic"] = "<b>co\nst</b>"
    assert "not taken" in sc.diagnose_table(table, y="Value", where="Statistic=cost").warnings[0]
    table = SHOP.stacked().replace({"cost": "c", "wait": "C"})
    diagnosis = sc.diagnose_table(table, y="Value", where="Statistic=c")
    assert diagnosis.surrogate.optimal_value == LEAST
    assert "'C' was not taken for 'c'" in diagnosis.warnings[0]


def test_a_summary_with_extremes_may_have_semicolons_and_a_failed_row(job):
    table = SHOP.summary().query("Statistic == 'cost'").round(3)
    table.loc[0, ["Mean", "Minimum", "Maximum"]] = np.nan
    result = job(table.to_csv(sep=";", index=False), "fit --skip-missing")
    assert (result["bounds"], result["surrogate"]["optimum"]) == ([[2, 7]], [4])


def test_a_column_called_run_may_hold_the_layout(job):
    runs = SHOP.long()[["staff", "cost"]]
    both = pd.concat([runs.assign(run="base"), runs.assign(run="fast", cost=runs.cost + 9)])
    assert "--where run=base" in job(both, "fit --y cost")


def test_variables_that_were_left_out_are_named(job):
    grid = pd.DataFrame([(a, b) for a in range(3) for b in range(3)], columns=["a", "b"])
    table = SHOP.long().merge(grid, how="cross").assign(cost=lambda t: t.cost + t.a + t.b / 4)
    assert "differ in a" in job(table, "fit --y cost --x staff")
    assert "b (0, 1, 2) explains cost" in job(table, "fit --y cost --x staff,a")


def test_a_variable_stays_one_when_several_of_its_values_are_chosen():
    where = {"Statistic": "cost", "staff": range(3, 6)}
    assert sc.diagnose_table(SHOP.stacked(), y="Value", where=where).bounds == [(3, 5)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "Statistic"}, "COLUMN=VALUE"),
        ({"where": "staff>=3"}, "COLUMN=VALUE"),
        ({"where": "Statistik=cost"}, "did you mean Statistic"),
        ({"where": "Statistic=kost"}, "one of its values: cost, wait"),
        ({"where": ["staff=1", "staff!=1"]}, "no row meets"),
        ({"where": {"staff": []}}, "no value for staff"),
        ({"where": lambda row: True}, "must be a dict"),
        ({"pool": "Statistik"}, "did you mean Statistic"),
        ({"pool": "Value"}, "in use"),
    ],
    ids=range(9),
)
def test_a_slip_in_where_or_pool_is_named(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.diagnose_table(SHOP.stacked(), y="Value", **options)


def staffing(replications=20):
    staff, replication = np.divmod(np.arange(7 * replications), replications)
    cost = 20 + (staff - 3) ** 2 + np.random.default_rng(0).normal(0, 0.1, len(staff))
    return pd.DataFrame({"staff": staff + 1, "replication": replication, "cost": cost})


AT_FOUR = (pytest.approx([4], abs=0.1), pytest.approx(20, abs=0.2))


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [("exit_code", 0, 137), ("returncode", 0, -9), ("converged", True, False)],
)
def test_a_failed_runs_number_is_no_result(job, name, good, bad):
    runs = staffing()
    failed = runs.index.isin([0, 130, 135])
    table = runs.assign(cost=runs.cost.mask(failed, 0), **{name: np.where(failed, bad, good)})
    where = advice(job(table, "fit --x staff --y cost"), "--where")
    assert where == f"--where {name}={good}"
    assert best(job(table, f"fit --x staff --y cost {where}")) == AT_FOUR


def test_no_error_is_no_failure(job):
    status = np.random.default_rng(1).choice(["ok", "no error"], 140)
    assert best(job(staffing().assign(status=status), "fit --y cost")) == AT_FOUR


@pytest.mark.parametrize("clock", ["time", "SimTime", "training_iteration", "day"])
def test_a_clock_is_not_silently_a_variable_or_averaged_over(job, clock):
    runs = staffing()
    table = pd.concat(runs.assign(cost=runs.cost * t / 5, **{clock: t}) for t in range(6))
    where = f"--where {clock}=5"
    assert where in job(table, "fit --y cost")["warnings"][0]
    assert where in job(table, "fit --y cost --x staff")
    assert best(job(table, f"fit --y cost {where}")) == AT_FOUR
    assert not job(table, f"fit --y cost --x staff,{clock}")["warnings"]


@pytest.mark.parametrize(
    ("mean", "low", "high", "more"),
    [
        ("mean", "ci_low", "ci_high", {"n": 30}),
        ("cost_mean", "cost_lower_ci", "cost_upper_ci", {}),
        ("mean", "min", "max", {}),
        ("Average", "Minimum Average", "Maximum Average", {"Half Width": 0.1}),
        ("Average", "Minimum Value", "Maximum Value", {"Half Width": 0.1}),
    ],
)
def test_what_encloses_a_mean_is_no_variable(job, mean, low, high, more):
    runs = staffing(1)
    columns = {"staff": runs.staff, mean: runs.cost, low: runs.cost - 1, high: runs.cost + 1}
    assert best(job(pd.DataFrame(columns | more), f"fit --y {mean}")) == AT_FOUR


def test_a_random_state_is_a_seed(job):
    table = staffing().rename(columns={"replication": "random_state"})
    assert job(table, "fit --y cost")["columns"]["replication"] == "random_state"


def test_true_and_false_are_one_and_zero(job):
    runs = staffing()
    table = pd.concat([runs.assign(rush=True), runs.assign(rush=False, cost=runs.cost + 5)])
    assert "--x" in job(table, "fit --y cost")
    assert best(job(table, "fit --y cost --x staff,rush"))[0] == pytest.approx([4, 1], abs=0.1)
    late = runs.assign(cost=(runs.replication < 10 + (runs.staff - 4) ** 2).astype(object))
    late.loc[0, "cost"] = "crashed"
    value = best(job(late, "fit --y cost --skip-missing"))[1]
    assert value == pytest.approx(0.5, abs=0.03)


def test_text_that_may_be_a_result_is_to_be_pooled(job):
    runs = staffing(40)
    busiest = np.where(runs.cost > 20 + (runs.staff - 4) ** 2, "oven", "till")
    assert "result of the runs, use --pool" in job(runs.assign(busiest=busiest), "fit --y cost")
