"""A region is the same set of points, whatever its variables and constraints are measured in."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import generators
from scipy import optimize
from scipy.optimize import LinearConstraint

import simconvex as sc
from problems.regions.bounds import box_region
from problems.regions.constraints import constrained
from problems.regions.domain import Domain
from problems.simopt.inferred_region import equalities

EXPONENTS = st.integers(-9, 12)
fewer = settings(max_examples=settings().max_examples // 2)


def decimals(values, exponents):
    """As a user would type them."""
    return np.array([float(f"{v}e{e}") for v, e in np.broadcast(values, exponents)])


def drawn_region(rng, exponents, ties, row_exponents):
    """Whole coefficients round a known point of [-2, 3]ⁿ, in other units. One row is a limit."""
    dim = len(exponents)
    rows, inside = rng.integers(-3, 4, (ties + 1, dim)), rng.integers(-1, 3, dim)
    rows[0] += ~rows[0].any()
    high = rows @ inside + 1.0 * (np.arange(ties + 1) == 0)
    low = np.r_[-np.inf, high[1:]]
    matrix = [decimals(row, e - exponents) for row, e in zip(rows, row_exponents, strict=True)]
    ends = decimals(high, row_exponents)
    given = LinearConstraint(matrix, np.r_[-np.inf, ends[1:]], ends)
    box = box_region(np.column_stack([decimals(-2, exponents), decimals(3, exponents)]))
    return constrained(box, given, None), rows, low, high


@fewer
@given(generators, st.lists(EXPONENTS, min_size=3, max_size=5), st.integers(0, 2))
def test_points_meet_the_constraints_and_spread_out_in_any_units(rng, exponents, ties):
    exponents = np.array(exponents)
    region, rows, low, high = drawn_region(rng, exponents, ties, rng.integers(-9, 13, ties + 1))
    points = region.sample(60, rng) / 10.0**exponents
    assert ((low - 1e-9 <= points @ rows.T) & (points @ rows.T <= high + 1e-9)).all()
    dim = len(exponents) - (np.linalg.matrix_rank(rows[1:]) if ties else 0)
    assert region.dim == np.linalg.matrix_rank(points - points[0], 1e-6) == dim
    domain = Domain.of(region)
    assert domain.allows(domain.inside)
    assert not region.has_holes()


@fewer
@given(st.integers(0, 2**32), st.lists(EXPONENTS, min_size=3, max_size=5), st.integers(0, 2))
def test_the_same_points_are_feasible_in_any_units(seed, exponents, ties):
    exponents, as_given = np.array(exponents), np.zeros(ties + 1, int)
    ours, plain = (
        drawn_region(np.random.default_rng(seed), own, ties, as_given)[0]
        for own in (exponents, 0 * exponents)
    )
    units = np.random.default_rng(seed).integers(11, size=(300, plain.dim)) / 10  # Many on a face.
    assert ours.snap(units) / 10.0**exponents == pytest.approx(plain.snap(units), abs=1e-11)
    assert (ours.contains(ours.snap(units)) == plain.contains(plain.snap(units))).all()


@given(st.integers(-99, 99), st.integers(11, 99), EXPONENTS)
def test_the_lattice_holds_the_bounds_and_short_decimals_in_any_units(low, width, exponent):
    region = box_region([decimals([low, low + width], exponent)])
    points = region.snap(np.linspace(0, 1, width + 1)[:, None]).ravel()
    assert (points == decimals(range(low, low + width + 1), exponent)).all()


@pytest.mark.parametrize("integer", [False, [True, False]])
@pytest.mark.parametrize("size", [1e10, 1e12])
def test_a_small_coefficient_on_a_large_variable_counts(size, integer):
    box = box_region([(0, 2 * size), (0, 0.5)], integer)
    x1, x2 = constrained(box, f"{1 / size}*x1 + x2 >= 1", None).centre
    assert x1 / size + x2 >= 1
    with pytest.raises(sc.InputError, match="no point within the bounds"):
        constrained(box, f"{1 / size}*x1 + x2 >= 2.6", None)


@pytest.mark.parametrize("unit", [1e-9, 0.1, 3, 1e12, 1e18])
def test_whole_numbers_are_solved_for_in_any_units_of_the_constraint(unit):
    given = LinearConstraint(unit * np.array([3, 1, 2]), 1700 * unit, 1700 * unit)
    region = constrained(box_region([(0, 2000)] * 3, True), given, None)
    points = region.snap(np.random.default_rng(0).random((200, 2)) / 7)
    assert region.contains(points).all()
    assert (points @ [3, 1, 2] == 1700).all()


@given(generators, st.lists(EXPONENTS, min_size=3, max_size=3))
def test_an_equality_is_read_from_random_solutions_in_any_units(rng, exponents):
    units = 10.0 ** np.array(exponents)
    draws, whole = rng.dirichlet(np.ones(3), 200) * units / 3, np.zeros(3, bool)
    plane = equalities(draws, whole, lambda x: abs((x / units).sum() - 1 / 3) < 1e-9)
    solved = plane.solved(draws, 0 * units, units, whole)
    assert np.abs((solved - draws[:, plane.dependent]) / units[plane.dependent]).max() < 1e-9


def test_a_failure_of_highs_is_not_read_as_infeasible(monkeypatch):
    failed = optimize.OptimizeResult(status=4, x=None, message="Solve error")
    monkeypatch.setattr(optimize, "milp", lambda *_, **__: failed)
    with pytest.raises(sc.ConvergenceError, match="Solve error"):
        constrained(box_region([(0, 1)] * 2), "x1 + x2 <= 1", None)
