"""One experiment, however it is written, gives one fit or a refusal that names the cause."""

import re
import shlex
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from exports import Experiment
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import generators

import simconvex as sc
from simconvex.workflows.fit_table import TableFit


def with_other_layouts(shop, rng):
    runs = shop.long().drop(columns="wait")
    others = runs[runs.staff.isin(rng.choice(shop.staff, 3))]
    others = others.assign(layout="north", cost=others.cost + rng.uniform(2, 30))
    return pd.concat([runs.assign(layout="south"), others])


def with_reruns(shop, rng):
    runs = shop.long()
    return pd.concat([runs, runs.sample(4, random_state=rng)])


def with_steps(shop, _):
    runs = shop.long()
    return pd.concat([runs.assign(step=k, cost=runs.cost * k / 2) for k in range(3)])


STATISTIC = {"Statistic": "--where Statistic=cost"}
LAYOUTS = {
    # How it is written, its output, and the option that must be offered for each column.
    "long": (lambda shop, _: shop.long(), "cost", {}),
    "unnumbered": (lambda shop, _: shop.long().drop(columns="replication"), "cost", {}),
    "wide": (lambda shop, _: shop.wide().query("Statistic == 'cost'"), None, {}),
    "summary": (lambda shop, _: shop.summary().query("Statistic == 'cost'"), None, {}),
    "reruns": (with_reruns, "cost", {}),
    "steps": (with_steps, "cost", {}),
    "stacked": (lambda shop, _: shop.stacked(), "Value", STATISTIC),
    "stacked, wide": (lambda shop, _: shop.wide(), None, STATISTIC),
    "stacked summary": (lambda shop, _: shop.summary(), "Mean", STATISTIC),
    "stacked, no counts": (lambda shop, _: shop.summary().drop(columns="n"), None, STATISTIC),
    "stacked means": (lambda s, _: s.summary()[["staff", "Statistic", "Mean"]], "Mean", STATISTIC),
    "layouts": (with_other_layouts, "cost", {"layout": "--where layout=south"}),
    "customers": (lambda shop, _: shop.customers(11), "cost", {"customer": "--pool customer"}),
}
LABELS = {
    "model": lambda table, _: "shop v2",
    "plan": lambda table, _: [f"plan {k}" for k in table.staff],
    "host": lambda table, rng: rng.choice(["ash", "beech", "cedar"], len(table)),
    "started": lambda table, _: pd.date_range("2026-01-02", periods=len(table), freq="7s"),
    "job_id": lambda table, rng: rng.permutation(len(table)),
    "tag": lambda table, rng: [f"t{k:x}" for k in rng.integers(2**40, size=len(table))],
}
DIALECTS = [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "encoding": "utf-16"}, {"index": True}]


def fit(path, x, y, options=()):
    words = [shlex.split(option) for option in options]
    chosen = {
        name: tuple(v for flag, v in words if flag == f"--{name}") for name in ("where", "pool")
    }
    rest = {"replication": None, "sheet": None, "decimal": None, "predict": None, "at": []}
    return TableFit(
        path, x=x, y=y, skip_missing=False, maximize=False, surrogate="lim", **chosen, **rest
    ).surrogate


def assert_fits(surrogate, shop):
    """The means are convex, so the fit must pass through them."""
    assert surrogate.subject.variables == ["staff"]
    assert surrogate.observed.means == pytest.approx(shop.cost.mean(axis=1), abs=1e-8)
    assert surrogate.optimum == [4]


experiments = st.builds(
    Experiment.drawn, generators, st.integers(5, 9), st.integers(2, 12), st.sampled_from([0.0, 1.0])
)


@settings(max_examples=max(250, settings().max_examples))
@given(
    experiments,
    st.sampled_from(list(LAYOUTS)),
    st.sets(st.sampled_from(list(LABELS))),
    st.sampled_from(DIALECTS),
    st.booleans(),
    generators,
)
def test_a_table_gives_the_fit_or_names_the_cause(shop, layout, labels, dialect, names_x, rng):
    write, y, remedies = LAYOUTS[layout]
    table = write(shop, rng).reset_index(drop=True)
    table = table.assign(**{name: LABELS[name](table, rng) for name in sorted(labels)})
    table = table.sample(frac=1, random_state=rng)[rng.permutation(table.columns)]
    x, options = ["staff"] if names_x else None, []
    if "wait" in table and "replication" not in table:
        x = ["staff"]  # Nothing in such a table tells an output from a variable.
    if layout == "unnumbered" and shop.cost.shape[1] <= 3:
        remedies = {"host": "--pool host"}  # So few hosts may line up as statistics do.
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "runs.csv", **{"index": False} | dialect)
        for _ in range(3):
            try:
                return assert_fits(fit(path, x, y, options), shop)
            except sc.InputError as error:
                message = str(error)
            if named := [name for name in remedies if re.search(rf"--\w+ {name}\b", message)]:
                options.append(remedies[named[0]])
            else:
                assert x is None, message
                assert "--x" in message
                x = ["staff"]
    pytest.fail(message)


@given(experiments, st.booleans(), st.booleans())
def test_netlogos_outputs_give_the_same_fit(shop, every_step, has_wait):
    outputs = ("wait", "cost") if has_wait else ("cost",)
    with tempfile.TemporaryDirectory() as folder:
        for content in (shop.spreadsheet(every_step, outputs), shop.statistics()):
            (path := Path(folder) / "runs.csv").write_text(content, newline="")
            assert_fits(fit(path, None, "cost"), shop)
