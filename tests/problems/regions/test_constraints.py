import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import simconvex as sc
from problems.regions.bounds import box_region
from problems.regions.linear_text import read_rows, written
from problems.regions.middle import with_equalities
from problems.subject import make_subject

BOX = {"a": (-2, 2), "b": (-2, 2)}


def only_where(allowed, centre):
    def model(x, rng):
        assert allowed(x)
        return (x - centre) @ (x - centre) + rng.normal()

    return model


@pytest.mark.parametrize(
    "constraints",
    [
        "a + b <= 1",
        LinearConstraint([[1, 1]], ub=1),
        [NonlinearConstraint(np.sum, -np.inf, 1), "a >= -1.5"],
        lambda x: x.sum() <= 1,
        lambda b, a: a <= 1 - b,
    ],
)
@pytest.mark.slow
def test_only_feasible_points_are_simulated(constraints):
    model = only_where(lambda x: x.sum() <= 1 + 1e-9, [1.5, 0.5])
    diagnosis = sc.diagnose(model, BOX, budget=2000, constraints=constraints)
    assert (diagnosis.verdict, diagnosis.constrained) == ("convex", True)
    # The mean is 0.5 at best, at the projection (1, 0), and 18.5 at worst.
    assert ((diagnosis.surrogate.optimum - [1.5, 0.5]) ** 2).sum() < 0.5 + 0.18
    assert (
        not pickle.loads(pickle.dumps(diagnosis))
        .warm_start()
        .check_deterministic_constraints((2, 2))
    )


def test_shares_that_add_up_to_one_are_solved():
    model = only_where(lambda x: abs(x.sum() - 1) < 1e-9, [0.8, 0.5, 0])
    answer = sc.solve(model, [(0, 1)] * 3, constraints="x1 + x2 + x3 = 1", budget=3000)
    assert answer.diagnosis.verdict == "convex"
    assert answer.x == pytest.approx([0.65, 0.35, 0], abs=0.1)


@pytest.mark.parametrize(
    ("text", "integer"),
    [
        ("x1+x2+x3+x4+x5+x6 <= 8", False),
        ("x1+2*x2+3*x3+x4 = 17", True),
        ("99 <= x1+x6 <= 99.01", False),
    ],
)
def test_a_tiny_part_of_the_box_is_found(text, integer):
    region = make_subject(sum, [(1, 100)] * 6, constraints=text, integer=integer).region
    points = region.sample(50, np.random.default_rng(0))
    ((row, low, high),) = read_rows(text, [f"x{k}" for k in range(1, 7)])[-1:]
    assert ((low - 1e-9 <= points @ row) & (points @ row <= high + 1e-9)).all()
    assert len(np.unique(points, axis=0)) > 25


def test_a_region_with_a_hole_is_not_called_convex():
    diagnosis = sc.diagnose(lambda x: x @ x, BOX, constraints=lambda x: x @ x >= 1, budget=2500)
    assert (diagnosis.verdict, "infeasible" in diagnosis.reason) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        ("a*b <= 1", "write a linear one"),
        ("a < 1", "<=, >= or ="),
        ("a/0 <= 1", "write a linear one"),
        ("print('ran') <= a", "write a linear one"),
        ("(" * 999 + "a", "write a linear one"),
        ("aa <= 1", "unknown variable 'aa'"),
        ("a + b >= 5", "no point within the bounds"),
        (["a = 1", "b = 1"], "single point"),
        (lambda x: x.sum() - 1, "return True"),
        (lambda x: False, "no point that the constraints allow"),
        ([lambda a, b: a + b <= 0.1234567, "a + b >= 0.1234567"], "give it as text"),
        (LinearConstraint([1, 1, 1], ub=1), "needs 2"),
        (LinearConstraint([1, 1], np.nan, 1), "no number lies between"),
        ("a + b >= 1e30", "no point within the bounds"),
        (["a + b = 1", "2*a + 2*b = 3"], "no point within the bounds"),
        (NonlinearConstraint(np.sum, 1, 1), "lb = ub"),
        ({"type": "ineq"}, "must be text"),
    ],
)
def test_a_bad_constraint_is_explained(constraints, words, capsys):
    with pytest.raises(sc.InputError, match=words):
        make_subject(lambda x: 0, BOX, constraints=constraints)
    assert not capsys.readouterr().out


NUMBERS = st.floats(-1e6, 1e6).filter(lambda value: abs(value) > 1e-6)


@given(NUMBERS, NUMBERS, NUMBERS, NUMBERS, NUMBERS)
def test_text_means_what_the_arithmetic_does(p, q, r, a, b):
    (row,) = read_rows(f"{p!r}*(a - 2) >= b/{q!r} - {r!r}", ["a", "b"])
    excess = row[0] @ [a, b] - row[1]
    size = abs(p * a) + abs(2 * p) + abs(b / q) + abs(r)
    assert excess == pytest.approx(p * (a - 2) - (b / q - r), abs=1e-12 * size)
    (again,) = read_rows(written(row, ["a", "b"]), ["a", "b"])
    assert [*-again[0], -again[2]] == [*row[0], row[1]]


@pytest.mark.parametrize(
    "constraints",
    [
        [LinearConstraint([[1, 1]], ub=1), LinearConstraint([[1, 1]], lb=1)],
        LinearConstraint([[1, 1], [-3, -3]], ub=[1, -3]),
        ["a + b <= 1", "0.1*a >= 0.1 - b/10"],
        "1 <= a + b <= 1",
    ],
)
def test_opposite_inequalities_are_solved_as_the_equality(constraints):
    model = only_where(lambda x: abs(x.sum() - 1) < 1e-9, [1.5, 0.5])
    answer = sc.solve(model, BOX, constraints=constraints, budget=3000)
    assert answer.x == pytest.approx([1, 0], abs=0.02)
    assert answer.gap_bound is not None


FACTORS = st.floats(1e-6, 1e6)


@given(st.integers(0, 10**6), st.integers(1, 3), st.tuples(FACTORS, FACTORS, FACTORS, FACTORS))
def test_sides_that_add_up_to_nothing_are_equalities(seed, tied, factors):
    rng = np.random.default_rng(seed)
    units = 10.0 ** rng.integers(-6, 7, 5)
    normals, inside = rng.normal(size=(tied + 1, 5)) / units, rng.uniform(0.3, 0.7, 5) * units
    normals[-1] = -normals[:-1].sum(axis=0)
    sides = [
        LinearConstraint(f * a, ub=f * a @ inside) for a, f in zip(normals, factors, strict=False)
    ]
    region = make_subject(sum, [(0, unit) for unit in units], constraints=sides).region
    points = region.sample(40, rng)
    assert region.dim == 5 - tied
    assert np.abs((points - inside) @ normals.T).max() < 1e-9
    assert len(np.unique(points, axis=0)) > 30


@pytest.mark.parametrize(
    ("constraints", "integer", "dim"),
    [
        ("x1 <= x2 <= x3 <= x1", False, 2),
        ("x1 + x2 >= 18", False, 2),
        ("5.5 <= x1 + x2 <= 6.5", True, 3),
        (["2*x1 + 2*x2 <= 13", "x1 + x2 >= 6"], True, 3),
        ("5.5 <= x1 + x2 <= 6.5", False, 4),
        ("6 <= x1 + x2 <= 7", True, 4),
        ("6 <= x1 + x2 <= 6.001", False, 4),
    ],
)
def test_a_region_has_as_many_dimensions_as_its_sides_leave(constraints, integer, dim):
    subject = make_subject(sum, [(0, 9)] * 4, constraints=constraints, integer=integer)
    assert subject.region.dim == dim


@pytest.mark.parametrize("constraint", ["x1 <= 1", "x1 <= x2", "2 <= x1 <= 3"])
def test_sides_that_are_only_close_for_the_bounds_are_no_equality(constraint):
    box = box_region([(0, 1e12), (0, 1)])
    rows = [np.array(part) for part in zip(*read_rows(constraint, ["x1", "x2"]), strict=True)]
    _, low, high = with_equalities(box, rows)
    assert (low < high).all()
