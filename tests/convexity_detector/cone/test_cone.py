import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from layouts import generators, layout, layouts
from scipy.optimize import linprog

from convexity_detector.cone import CompiledCone, ReferenceCone, kernels
from problems.errors import ConvergenceError

scales = st.integers(-8, 8).map(lambda exponent: 10.0**exponent)


def rescaled(points, rng):
    return points * 10.0 ** rng.integers(-8, 9, points.shape[1])


@given(layouts, generators, scales, st.sampled_from([0, 0.01, 1]))
def test_gaps_equal_the_papers_programs(points, rng, scale, noise):
    values = (points**2).sum(axis=1) + noise * rng.standard_normal((2, len(points)))
    ours = CompiledCone(rescaled(points, rng)).gaps(scale * values) / scale
    assert ours == pytest.approx(ReferenceCone(points).gaps(values), abs=1e-7)


@given(layouts, generators, scales, st.sampled_from([0, 0.05, 3]), st.sampled_from([1e-6, 0.1]))
def test_intervals_equal_the_papers_programs(points, rng, scale, displacement, tolerance):
    """A displaced mean is outside the cone, and the first direction leads back in."""
    directions = rng.standard_normal((3, len(points)))
    mean = (points**2).sum(axis=1) + displacement * directions[0]
    cone = CompiledCone(rescaled(points, rng))
    ours = cone.intervals(scale * mean, scale * directions, scale * tolerance, 50)
    theirs = ReferenceCone(points).intervals(mean, directions, tolerance, 50)
    assert ours == pytest.approx(theirs, rel=1e-6, abs=1e-7, nan_ok=True)
    assert ours[0, 0] <= -displacement <= ours[0, 1]


@given(layouts, generators)
def test_gaps_are_heights_above_the_envelope_of_the_others(points, rng):
    values, index = rng.standard_normal(len(points)), rng.integers(len(points))
    lifted = np.column_stack([np.ones(len(points)), points])
    weights = [(0, 0 if j == index else None) for j in range(len(points))]
    envelope = linprog(values, A_eq=lifted.T, b_eq=lifted[index], bounds=weights)
    expected = values[index] - envelope.fun if envelope.success else -np.inf
    assert CompiledCone(points).gaps(values[None])[0, index] == pytest.approx(expected, abs=1e-6)


def test_degenerate_designs_need_no_fallback():
    rng = np.random.default_rng(0)
    for points in (layout("grid", 3, rng), layout("lines", 12, rng), layout("duplicates", 2, rng)):
        cone = CompiledCone(points)
        cone.intervals((points**2).sum(axis=1), rng.standard_normal((200, len(points))), 0.01, 50)
        assert cone.fallbacks == 0


def test_an_unsafe_pivot_goes_to_highs(monkeypatch):
    monkeypatch.setattr(kernels, "find_intervals", lambda *arguments: None)
    cone = CompiledCone(np.array([[0.0], [1], [2]]))
    ends = cone.intervals(np.array([1.0, 0, 1]), np.array([[0.0, 2, 0]]), 0, 9)
    assert cone.fallbacks == 1
    assert ends[0] == pytest.approx([-9, 0.5])


def test_a_solver_failure_is_never_read_as_infeasible(monkeypatch):
    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda self: highspy.HighsModelStatus.kUnknown
    )
    cone, values = ReferenceCone(np.array([[0.0], [1], [2]])), np.array([[1.0, 0, 1]])
    with pytest.raises(ConvergenceError, match="kUnknown"):
        cone.gaps(values)
    with pytest.raises(ConvergenceError, match="kUnknown"):
        cone.intervals(values[0], values, 0, 9)


def test_a_program_that_highs_refuses_is_not_solved_without_its_rows():
    with pytest.raises(ConvergenceError, match="refused"):
        ReferenceCone(np.array([[0.0], [1], [2]])).gap(np.array([-1e30, 0, 1]), 1)


@given(layouts, generators)
def test_highs_gives_the_same_answers_in_any_units(points, rng):
    values, ways = (points**2).sum(axis=1), rng.standard_normal((1, len(points)))
    units, unit = 10.0 ** rng.uniform(-9, 12, points.shape[1]), 10.0 ** rng.uniform(-9, 12)
    ours, plain = ReferenceCone(points * units), CompiledCone(points)
    assert ours.gaps(unit * ways) / unit == pytest.approx(plain.gaps(ways), abs=1e-7)
    assert ours.intervals(unit * values, unit * ways, unit / 10, 50) == pytest.approx(
        plain.intervals(values, ways, 0.1, 50), rel=1e-6, abs=1e-7
    )
