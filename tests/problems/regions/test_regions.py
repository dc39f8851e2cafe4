import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from layouts import generators

import simconvex as sc
from convexity_detector.design.points import crossing_lines, make_design
from problems.catalog import get_problem
from problems.errors import InputError
from problems.regions.bounds import box_region
from problems.subject import make_subject


@pytest.mark.parametrize("design", ["chords", "paper"])
@pytest.mark.parametrize(
    "name",
    [
        "NETWORK-1",
        "AMUSEMENTPARK-1",
        "RMITD-1",
        "IRONORE-1",
        "FACSIZE-2",
        "TABLEALLOCATION-1",
        "CNTNEWS-1",
        "SAN-1",
    ],
)
def test_designs_hold_only_points_that_the_problem_allows(name, design):
    problem, region = get_problem(name), make_subject(name).region
    points = make_design(design, region, None, 0)
    assert len(points) >= 6
    assert all(problem.check_deterministic_constraints(tuple(x)) for x in points)
    assert ((points >= problem.lower_bounds) & (points <= problem.upper_bounds)).all()
    assert (points[:, region.integer] % 1 == 0).all()


def test_structure_is_read_from_the_problem():
    assert make_subject("IRONORE-1").region.integer.tolist() == [False, True, False, False]
    assert make_subject("NETWORK-1").region.dim == 9
    # Its random solutions fill the park exactly, but the constraint is only an upper limit.
    assert make_subject("AMUSEMENTPARK-1").region.dim == 7


def test_an_inferred_region_holds_the_start_and_ignores_the_seed():
    region = make_subject("SAN-1").region
    assert region.source == "inferred"
    assert (region.lower > 0.01).all()
    assert region.contains(np.full((1, 13), 8.0))[0]
    assert region.bounds == sc.diagnose("SAN-1", seed=9, budget=600).bounds


def test_an_excluded_bound_is_kept_at_a_distance():
    # Just above 0 no players are matched, and the model's mean is NaN.
    assert make_subject("CHESS-1").region.bounds == [(2.4, 2400)]
    assert make_subject("CHESS-1", [(0, 9)]).region.bounds == [(0, 9)]


def test_the_simplex_is_sampled_about_uniformly():
    points = make_subject("NETWORK-1").region.sample(400, np.random.default_rng(0))
    assert points.sum(axis=1) == pytest.approx(1, abs=1e-11)
    # Dirichlet(1, ..., 1) has mean 0.1 and deviation 0.0905; the draws share 400 anchors.
    assert np.abs(points.mean(axis=0) - 0.1).max() < 4 * 0.0905 / np.sqrt(200)


@given(generators, st.integers(1, 6), st.integers(-8, 8), st.sampled_from([0, 1, 1000]))
def test_lines_are_evenly_spaced_and_inside_at_any_scale(rng, dim, exponent, offset):
    lower = (offset + rng.uniform(-1, 1, dim)) * 10.0**exponent
    width = rng.uniform(0.1, 2, dim) * 10.0**exponent
    lines = np.array(crossing_lines(box_region(np.column_stack([lower, lower + width])), 5, 5, rng))
    assert ((lines >= lower) & (lines <= lower + width)).all()
    assert np.abs(np.diff(lines, 2, axis=1) / width).max() < 1e-10


def test_a_local_region_is_cut_at_the_problems_own_bounds():
    region = make_subject("AMBULANCE-1", around=[1, 10, 10, 19], radius=0.1).region
    assert region.bounds == [(0, 3), (8, 12), (8, 12), (17, 20)]
    assert make_subject("NETWORK-1", around=0.1, radius=0.05).region.bounds == [(0.05, 0.15)] * 10


@pytest.mark.parametrize(
    ("name", "bounds", "words"),
    [
        ("SAN-1", [(1, 2)] * 3, "3 pairs but the problem has 13"),
        ("MM1-1", [(3, 1)], "reversed"),
        ("MM1-1", [(-1, 1)], "outside MM1-1's own; keep within 0:inf"),
        ("MM1-1", [(1, np.inf)], "not finite"),
        ("MM1-1", [(1, 1)], "single point"),
        ("MM1-1", [(1, 2, 3)], "pairs of numbers"),
        ("EXAMPLE-2", [(0.2, 0.8)], "holds none"),
        ("NETWORK-1", [(0.5, 1)], "no point that NETWORK-1 allows"),
    ],
)
def test_bad_bounds_are_explained(name, bounds, words):
    with pytest.raises(InputError, match=words):
        make_subject(name, bounds)
