"""Arguments that could be misread: each gets its one meaning, or a warning that names both."""

import collections
import functools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

import simconvex as sc
from problems.functions.returned import read_limits
from problems.subject import make_subject

BOX = {"a": (0, 9), "b": (1, 8)}
XY = {"x": (0, 9), "y": (0, 9)}
Plan = collections.namedtuple("Plan", "b a")


def bowl(a, b, rng):
    return (a - 2.4) ** 2 + (b - 6.4) ** 2 + 0.1 * rng.normal()


@given(st.integers(1, 5), st.data())
def test_positions_and_flags_are_read_as_meant_or_warned_of(dim, data):
    meant = data.draw(st.lists(st.booleans(), min_size=dim, max_size=dim))
    places = data.draw(st.permutations(np.flatnonzero(meant).tolist()))
    names = [f"x{k + 1}" for k in range(dim)]
    shuffled = pd.Series(meant, names).iloc[data.draw(st.permutations(range(dim)))]
    clear = [meant, np.array(meant), set(places), [names[k] for k in places], shuffled]
    clear += [shuffled.astype(int), shuffled.index[shuffled], dict(shuffled[shuffled])]

    def read(integer):
        subject = make_subject(sum, [(0, 9)] * dim, integer=integer)
        return subject.region.integer.tolist(), subject.doubts

    for integer in clear:
        assert read(integer) == (meant, ())
    for integer in (places, np.array(places), [int(flag) for flag in meant]):
        flags, doubts = read(integer)
        assert flags == meant or f"integer={[names[k] for k in sorted(places)]}" in doubts[0]
    assert read([int(flag) for flag in meant])[0] == meant or meant == [False]


def test_a_lone_position_is_one_and_two_readings_are_named():
    first = sc.solve(bowl, BOX, integer=[0], budget=1500)
    assert (first.x.tolist(), first.warnings) == (pytest.approx([2, 6.4], abs=0.05), [])
    both = sc.solve(bowl, BOX, integer=[0, 1], budget=1500)
    assert both.x == pytest.approx([2.4, 6], abs=0.05)
    assert "integer=['b'] or integer=['a', 'b']" in both.warnings[0]
    for entry in (sc.as_problem, sc.sequential_test):
        with pytest.warns(UserWarning, match="read as flags"):
            entry(bowl, BOX, integer=[0, 1])
    with pytest.raises(sc.InputError, match="positions from 0 to 1"):
        sc.solve(bowl, BOX, integer=[1, 2])


@pytest.mark.parametrize(
    "point",
    [
        pd.Series({"b": 8, "a": 1}),
        pd.Series({"cost": 30.5, "B": 8, "A": 1}),
        pd.DataFrame({"b": [8], "a": [1]}),
        pd.DataFrame({"start": [8, 1]}, index=["b", "a"]),
        Plan(b=8, a=1),
        pd.Series([1, 8]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_point_goes_by_its_labels(point):
    assert sc.solve(bowl, BOX, initial=point, solver="SURROGATE", budget=100).start.tolist() == [
        1,
        8,
    ]
    for bounds in (BOX, list(BOX.values())):
        assert sc.as_problem(bowl, bounds, point).factors["initial_solution"] == (1, 8)
    assert make_subject(bowl, BOX, around=point).region.bounds == [(0.1, 1.9), (7.3, 8)]


def test_other_labels_keep_their_order_with_a_warning():
    answer = sc.solve(bowl, BOX, initial=pd.Series({"q": 8, "p": 1}), budget=600)
    assert answer.start.tolist() == [8, 1]
    assert "(q, p) are not the variables' names (a, b)" in answer.warnings[0]
    with pytest.raises(sc.InputError, match="no columns called a"):
        sc.solve(bowl, BOX, initial=pd.Series({"b": 8}))


def test_a_design_and_a_regression_go_by_label():
    design = pd.DataFrame({"b": [2, 3, 4], "a": [5, 6, 7]})
    assert sc.sequential_test(bowl, BOX, design=design).points[0].tolist() == [5, 2]
    grid = pd.DataFrame([(a, b) for a in range(4) for b in range(4)], columns=["a", "b"])
    fit = sc.ConvexRegressor(monotone=pd.Series({"b": -1, "a": 1})).fit(grid, grid.a - grid.b)
    assert fit.predict(grid) == pytest.approx(grid.a - grid.b, abs=1e-5)
    assert fit.optimum({"b": (0, 2), "a": (1, 3)})[0] == pytest.approx([1, 2], abs=1e-5)


ROWS = pd.DataFrame({"high": [8, 9], "low": [1, 0]}, index=["b", "a"])


@pytest.mark.parametrize(
    "bounds",
    [
        ROWS,
        ROWS.T,
        ROWS.assign(unit="kg"),
        pd.DataFrame({"b": [1, 8], "a": [0, 9]}),
        pd.DataFrame({"b": [1, 5, 8], "a": [0, 3, 9]}).describe(),
        pd.Series({"b": (1, 8), "a": (0, 9)}),
        Plan(b=(1, 8), a=(0, 9)),
        (ROWS.low, ROWS.high[::-1]),
        [ROWS.loc["a"], ROWS.loc["b"]],
    ],
)
def test_bounds_go_by_their_labels(bounds):
    subject = make_subject(bowl, bounds)
    assert dict(zip(subject.variables, subject.region.bounds, strict=True)) == BOX
    assert not subject.doubts


@pytest.mark.parametrize("model", [lambda settings: settings["a"], lambda **values: values["a"]])
def test_a_model_that_takes_any_names_gets_those_of_a_table(model):
    assert (
        make_subject(model, ROWS).variables == make_subject(model, ROWS.T).variables == ["b", "a"]
    )


def test_a_simopt_problems_bounds_go_by_label_too():
    names = make_subject("FACSIZE-1").variables
    table = pd.DataFrame({"min": [3, 2, 1], "max": [303, 302, 301]}, index=names[::-1])
    assert make_subject("FACSIZE-1", table).region.bounds == [(1, 301), (2, 302), (3, 303)]


@pytest.mark.parametrize("bounds", [([0, 1], [8, 9]), pd.DataFrame({"p": [0, 8], "q": [1, 9]})])
def test_bounds_that_could_be_turned_round_are_warned_of(bounds):
    subject = make_subject(sum, bounds)
    assert subject.region.bounds == [(0, 1), (8, 9)]
    assert "0:8 and 1:9" in subject.doubts[0]
    assert not make_subject(sum, [(0, 1), (8, 9)]).doubts


def test_the_program_that_repeats_a_check_keeps_the_labels():
    given = {"bounds": ROWS, "integer": pd.Series({"a": True, "b": False})}
    first = sc.diagnose(bowl, budget=600, **given)
    exec(first.details.program, scope := given | {"bowl": bowl})
    assert scope["result"].to_dict() == first.to_dict()


@pytest.mark.parametrize(
    ("constraint", "meaning", "is_doubted"),
    [
        (lambda x: x[0] + x[1] <= 3, lambda x, y: x + y <= 3, False),
        (lambda x: x.sum() <= 3, lambda x, y: x + y <= 3, False),
        (lambda x: x <= np.array([3, 5]), lambda x, y: x <= 3 and y <= 5, False),
        (lambda point: point <= 3, lambda x, y: max(x, y) <= 3, False),
        (lambda x: x <= 3, lambda x, y: max(x, y) <= 3, True),
        (lambda Y: Y <= 3, lambda x, y: max(x, y) <= 3, True),
        (lambda x: 1 <= x <= 3, lambda x, y: 1 <= x <= 3, False),
        (lambda x: math.sqrt(x) <= 2, lambda x, y: x <= 4, False),
        (lambda x, y: x <= 3, lambda x, y: x <= 3, False),
        (lambda y, most=3: y <= most, lambda x, y: y <= 3, False),
        (
            functools.partial(lambda y, x, most: x + y <= most, most=3),
            lambda x, y: x + y <= 3,
            False,
        ),
        (lambda **values: values["y"] <= 3, lambda x, y: y <= 3, False),
        (lambda settings: settings["y"] <= 3, lambda x, y: y <= 3, False),
    ],
)
def test_a_constraint_gets_what_it_asks_for(constraint, meaning, is_doubted):
    subject = make_subject(lambda x, y: 0, XY, constraints=constraint)
    grid = [(x, y) for x in range(10) for y in range(10)]
    assert subject.region.contains(np.array(grid, float)).tolist() == [meaning(*p) for p in grid]
    assert bool(subject.doubts) == is_doubted


@pytest.mark.filterwarnings("error")
def test_the_warning_about_x_reaches_the_answer_and_its_advice_works():
    def solved(constraint):
        return sc.solve(lambda x, y, rng: bowl(x, y, rng), XY, constraints=constraint, budget=1500)

    assert "lambda x, y: ..." in solved(lambda x: x * x <= 4).warnings[0]
    assert solved(lambda x, y: x * x <= 4).x == pytest.approx([2, 6.4], abs=0.05)
    with pytest.raises(sc.InputError, match="unknown variable 'why'"):
        solved(lambda x, why: x <= why)


def test_a_bool_is_a_zero_or_one_output():
    def model(a, rng):
        return {"late": bool(rng.random() < 0.1 + a / 10), "ok": np.True_, "cost": -a}

    outputs = make_subject(model, {"a": (0, 9)}, response="late", limits=pd.Series({"ok": 3}))
    runs = outputs.oracle().sample_outputs([[2]], range(1000))[:, 0]
    assert runs.mean(axis=0) == pytest.approx([0.3, -2], abs=4 * (0.3 * 0.7 / 1000) ** 0.5)
    with pytest.raises(sc.InputError, match=r"\(0.95, None\)"):
        sc.solve(model, {"a": (0, 9)}, response="cost", limits={"ok": True})


def test_a_masked_output_is_no_number():
    with pytest.raises(sc.ModelError, match="NaN"):
        sc.diagnose(lambda x: np.ma.masked_less(x, 99).mean(), [(0, 9)])


@pytest.mark.parametrize("title", ["name", "Decision"])
def test_a_table_of_bounds_may_have_its_names_in_a_column(title):
    table = pd.DataFrame({title: ["b", "a"], "unit": "kg", "max": [8, 9], "min": [1, 0]})
    subject = make_subject(bowl, table)
    assert dict(zip(subject.variables, subject.region.bounds, strict=True)) == BOX
    assert not subject.doubts


@pytest.mark.parametrize("table", [ROWS, ROWS.rename_axis("name").reset_index()])
def test_steps_in_a_table_of_bounds_are_not_dropped_silently(table):
    assert "and not step, integer" in make_subject(bowl, table.assign(step=3, integer=1)).doubts[0]


def test_a_nonlinear_constraint_takes_variables_by_name_too():
    def allowed(function):
        constraint = NonlinearConstraint(function, 0, 4)
        subject = make_subject(bowl, BOX, constraints=constraint)
        return subject.region.contains(np.array([[8, 1.5], [1, 3.0]])).tolist(), subject.doubts

    assert (
        allowed(lambda a, b: b * b) == allowed(lambda point: point[1] ** 2) == ([True, False], ())
    )
    assert allowed(lambda b, a: a * b) == allowed(np.prod) == ([False, True], ())
    assert "applies to a too" in allowed(lambda b: b * b)[1][0]


def test_an_infinite_end_of_a_limit_is_open():
    assert read_limits({"served": (0.9, np.inf)}) == read_limits({"served": (0.9, None)})
    assert read_limits({"wait": (-np.inf, 2)}) == read_limits({"wait": 2})
