"""A `range` gives whole numbers in its steps, and the user only ever meets those."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simconvex as sc
from problems.simopt.macroreplication import run_macroreplication
from problems.study import Study
from problems.subject import make_subject

SIZES = range(105, 200, 7)
BOX = {"a": (0, 9), "size": SIZES}
"""No coordinate of `size` is anywhere near one of its values."""


def bowl(a, size, rng):
    assert isinstance(size, int)
    assert size in SIZES
    return (a - 2.4) ** 2 + ((size - 149) / 10) ** 2 + 0.1 * rng.normal()


def waves(a, size, rng):
    return bowl(a, size, rng) / 10 + 3 * np.cos(size / 7)


def are_sizes(points):
    return set(np.reshape(points, (-1, 2))[:, 1]) <= set(SIZES)


RANGES = st.builds(
    lambda first, count, step: range(first, first + count * step, step),
    st.integers(-(10**6), 10**6),
    st.integers(2, 6),
    st.integers(-50, 50).filter(bool),
)


@given(RANGES, RANGES)
def test_the_model_gets_every_number_of_a_range_and_no_other(first, second):
    seen = []
    subject = make_subject(lambda p, q: seen.append((p, q)) or 0, {"p": first, "q": second})
    points = subject.region.sample(200, np.random.default_rng(0))
    Study(subject.oracle(), subject.region).sample(points, range(1))
    assert [set(column) for column in zip(*seen, strict=True)] == [set(first), set(second)]
    again = make_subject(subject.model, subject.settings()["bounds"]).region
    assert (again.bounds, again.coordinates) == (subject.region.bounds, subject.region.coordinates)


@given(RANGES, RANGES, st.integers(0, 35), st.sampled_from(["<=", ">=", "function"]))
def test_constraints_are_on_the_users_values(first, second, place, relation):
    pairs = [(p, q) for p in first for q in second]
    limit = sorted(2 * p - q for p, q in pairs)[1:-1][place % (len(pairs) - 2)]
    given = (
        (lambda p, q: 2 * p - q <= limit)
        if relation == "function"
        else f"2*p - q {relation} {limit}"
    )
    region = make_subject(sum, {"p": first, "q": second}, constraints=given).region.in_values
    sign = -1 if relation == ">=" else 1
    expected = [sign * (2 * p - q - limit) <= 0 for p, q in pairs]
    assert region.contains(np.array(pairs, dtype=float)).tolist() == expected


def test_a_check_speaks_of_values_everywhere(tmp_path):
    found = sc.diagnose(bowl, BOX, budget=9000, out=tmp_path)
    loaded, copied = sc.load(tmp_path), pickle.loads(pickle.dumps(found))
    for diagnosis in (found, loaded, copied):
        assert (diagnosis.bounds[1], diagnosis.steps) == ((105, 196), [None, 7])
        assert "size in {105..196} in steps of 7" in str(diagnosis)
        surrogate = diagnosis.surrogate
        assert surrogate.optimum == pytest.approx([2.4, 147], abs=0.3)
        assert are_sizes([diagnosis.best_point, *surrogate.points, *surrogate.slices.points])
        assert surrogate([5, 175]) == pytest.approx(2 * 2.6**2, rel=0.05)
        assert surrogate.gradient([5, 175]) == pytest.approx([5.2, 0.52], rel=0.1)
        assert not surrogate.as_problem().check_deterministic_constraints((2, 148))
    assert are_sizes(np.load(tmp_path / "runs.npy")[:, 1:3])
    assert are_sizes(pd.read_csv(tmp_path / "simulated.csv")[["a", "size"]])
    assert are_sizes(json.loads((tmp_path / "surrogate.json").read_text())["planes"]["points"])
    assert found.figures()["design"].axes[0].get_ylim() == pytest.approx((105, 196), abs=10)
    assert "range(105, 197, 7)" in found.snippet
    assert found.warm_start().factors["initial_solution"][1] == 147
    again = sc.diagnose(bowl, BOX, budget=9000, out=tmp_path, resume=True)
    assert again.to_dict() == found.to_dict()
    with pytest.raises(sc.InputError, match="with steps"):
        sc.diagnose(bowl, BOX | {"size": range(105, 197)}, out=tmp_path, resume=True)


def test_a_witness_and_the_basins_are_in_values():
    answer = sc.solve(waves, BOX, budget=5000)
    diagnosis, witness = answer.diagnosis, answer.diagnosis.witness
    assert are_sizes([*witness.points, witness.point, *(own.x for own in answer.local_optima)])
    means = [
        waves(a, int(n), np.random.default_rng(0)) for a, n in (*witness.points, witness.point)
    ]
    assert witness.gap == pytest.approx(means[-1] - witness.weights @ means[:-1])
    assert answer.x[1] == min(SIZES, key=lambda size: waves(2.4, size, np.random.default_rng(0)))
    for box in (diagnosis.local_bounds, answer.local_check and answer.local_check.bounds):
        assert box is None or are_sizes(np.transpose(box))


@pytest.mark.parametrize("solver", [None, "RNDSRCH"])
def test_a_solve_starts_and_ends_on_values(solver):
    answer = sc.solve(bowl, BOX, initial=[8, 189], solver=solver or "SURROGATE", budget=2500)
    assert answer.start.tolist() == [8, 189]
    assert are_sizes(answer.x)
    assert answer.x == pytest.approx([2.4, 147], abs=15 if solver else 0.1)


def test_an_equality_may_tie_a_variable_with_steps():
    answer = sc.solve(bowl, BOX, constraints="10*a + size = 200", budget=2000)
    best = min(SIZES, key=lambda n: (20 - n / 10 - 2.4) ** 2 + ((n - 149) / 10) ** 2)
    assert answer.x == pytest.approx([20 - best / 10, best])


def test_a_simopt_problem_has_the_values_too():
    problem = sc.as_problem(bowl, BOX, initial={"size": 189, "a": 8}, budget=600)
    assert (problem.lower_bounds[1], problem.upper_bounds[1]) == (105, 196)
    trace = run_macroreplication(problem, sc.SurrogateSolver(), 0)
    assert (trace.error, trace.solutions[0][1], trace.solutions[-1][1]) == (None, 189, 147)
    scores = sc.compare_solvers([problem], ["SURROGATE"], macroreplications=1, warm_start=True)
    assert are_sizes([run["solution"] for run in scores.to_dict()["macroreplications"]])
    assert sc.solve(problem, budget=1500).x == pytest.approx([2.4, 147], abs=0.1)


def test_around_and_a_design_take_values():
    near = sc.diagnose(bowl, BOX, around={"a": 2, "size": 147}, budget=1000, surrogate=None)
    assert near.bounds[1] == (133, 161)
    test = sc.sequential_test(bowl, BOX, design=[[1, 105], [1, 140], [1, 175]])
    assert test.step(5).value > 0.99
    assert are_sizes(sc.sequential_test(bowl, BOX).points)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sc.solve(bowl, BOX, initial=[1, 106]), "between steps"),
        (lambda: sc.as_problem(bowl, BOX, [1, 106]), "between steps"),
        (lambda: sc.solve(bowl, BOX | {"size": range(5, 5)}), "holds no number"),
        (lambda: sc.solve(bowl, BOX | {"size": [0, 3, 6]}), "give a range"),
        (lambda: sc.solve(bowl, BOX, solver="COBYQA"), "COBYQA"),
        (lambda: sc.diagnose(bowl, BOX, around=[1, 3]), "within 105:196"),
        (lambda: sc.diagnose("CNTNEWS-1", [range(2)]), "has no steps"),
        (lambda: sc.solve(lambda a, size: 1 / (size - 105), BOX), r", 105\)"),
    ],
)
def test_mistakes_are_explained_in_values(call, words):
    with pytest.raises((sc.InputError, sc.ModelError), match=words):
        call()


def test_the_command_line_takes_a_step(cli, tmp_path):
    (tmp_path / "m.py").write_text(
        "def f(a, b): return (a - 2.4)**2 + (b - 6.4)**2 + len(range(b))*0"
    )
    status, text, _ = cli("check m.py:f --bounds a=0:9,b=0:12:3 --budget 1500")
    assert (status, "b=6)" in text, "--bounds a=0:9,b=0:12:3" in text) == (0, True, True)
    design = pd.read_csv(io.StringIO(cli("design --bounds a=0:9,b=1:13:3")[1]))
    assert set(design["b"]) == {1, 4, 7, 10, 13}
    for typed, words in (("0:10:3", "0:9:3"), ("-10:5:10", "LOW:HIGH:STEP"), ("0:1:0.25", "whole")):
        status, _, errors = cli(f"design --bounds {typed}")
        assert (status, words in errors) == (2, True)
