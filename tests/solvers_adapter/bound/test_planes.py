"""The parts that the bound rests on, each against a closed form or plain enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.bound.planes.draws import Drawer
from solvers_adapter.bound.planes.room import Box, Room
from solvers_adapter.bound.planes.samples import Plane, Sample
from solvers_adapter.bound.planes.simplex import extents, outline, simplex
from solvers_adapter.bound.planes_program import Polytope

seeds = st.integers(0, 10**6)


def gains_in(model, box, count):
    """On the unit cube round 0, where a step is the point itself."""
    subject = make_subject(model, [(-0.5, 0.5)] * len(box.centre))
    study = Study(subject.oracle(0), subject.region)
    room = Room(study.domain, 0 * box.centre, study.rng)
    return Drawer(study, room, False).draw([[box]] * count).gains(np.ones(1), 0 * box.centre)[:, 0]


@pytest.mark.parametrize("dim", [1, 3])
def test_the_plane_under_a_bowl_has_its_closed_form(dim):
    rng = np.random.default_rng(dim)
    root, box = rng.normal(size=(dim, dim)), Box(np.full(dim, 0.05), rng.random((dim, dim)) / 8)
    gains = gains_in(lambda x, rng: np.sum((root @ x) ** 2), box, 4000)
    # The squeezed hat has a variance of 1/12 along every axis.
    height = np.sum((root @ box.centre) ** 2) + np.sum((root @ box.axes) ** 2) / 12
    errors = gains.std(axis=0) / np.sqrt(len(gains))
    assert (
        np.abs(gains.mean(axis=0) - np.r_[height, -2 * root.T @ root @ box.centre]) < 4 * errors
    ).all()


def test_a_step_gives_the_slope_of_its_mean():
    gains = gains_in(
        lambda x, rng: 3.0 * (rng.uniform(-1, 1) < x[1]), Box(np.zeros(2), np.eye(2) / 3), 4000
    )
    errors = gains.std(axis=0) / np.sqrt(len(gains))
    assert (np.abs(gains.mean(axis=0) - [0, 0, -1.5]) < 4 * errors).all()


@given(seeds, st.integers(1, 5))
def test_simplices_stay_within_their_extents(seed, dim):
    rng = np.random.default_rng(seed)
    ways = rng.normal(size=(4, dim))
    np.testing.assert_allclose((outline(dim, rng) @ ways.T).max(axis=0), extents(ways))
    assert (simplex(dim, rng) @ ways.T <= extents(ways) + 1e-12).all()


@settings(max_examples=30)
@given(seeds, st.sampled_from([1, 2, 5, 18]))
def test_a_raised_plane_is_above_students_limit_everywhere(seed, dim):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(30, dim + 1)) @ rng.normal(size=(dim + 1, dim + 1))
    axes, ends = rng.normal(size=(dim, dim)), np.sort(rng.normal(size=(2, dim)), axis=0)
    places = np.vstack(
        [rng.uniform(*ends, (50, dim)), np.where(rng.random((200, dim)) < 0.5, *ends)]
    )
    points = np.column_stack([np.ones(250), places @ axes.T])
    values = rows @ points.T
    limits = values.mean(axis=0) + stats.t.isf(0.02, 29) * stats.sem(values)
    raised = Plane((Sample.of(rows),), 0.02).raised(axes, ends) @ points.T
    assert (raised >= limits - 1e-9).all()
    assert raised.min(axis=0).max() <= 3 * max(limits.max(), np.ptp(limits))


@given(seeds, st.integers(1, 5), st.sampled_from([0, 12]))
def test_a_polytope_never_understates_how_far_it_reaches(seed, dim, decades):
    rng = np.random.default_rng(seed)
    normals, way = rng.normal(size=(6, dim)), rng.normal(size=dim)
    limits, sizes = (
        normals @ rng.random(dim) + rng.random(6) / 3,
        10 ** rng.uniform(-decades, decades, 6),
    )
    best = -optimize.linprog(-way, normals, limits, bounds=(0, 1)).fun
    found = Polytope(normals * sizes[:, None], limits * sizes).farthest(way)
    assert found == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    ("rules", "count"),
    [
        ("2*x1 + 3*x2 <= 60", 331),
        (lambda x: 2 * int(x[0]) + 3 * int(x[1]) <= 60, 31**2),
        (["x1 - x2 >= 29", lambda x: True], 3),
    ],
)
def test_only_declared_constraints_cut_the_region(rules, count):
    subject = make_subject(sum, [(0, 30)] * 2, integer=True, constraints=rules)
    domain = Study(subject.oracle(0), subject.region).domain
    domain.learns_from(np.array([30.0, 30.0]), 0)
    normals, limits = domain.declared
    points = np.array(list(itertools.product(range(31), repeat=2)))
    assert (points @ normals.T <= limits).all(axis=1).sum() == count


def test_a_solved_variable_keeps_its_bounds_as_faces():
    subject = make_subject(
        sum, [(0, 1), (0, 1), (0, 1), (2, 2)], constraints="x1 + x2 + x3 + x4 = 3"
    )
    domain = Study(subject.oracle(0), subject.region).domain
    normals, limits = domain.declared
    points = np.random.default_rng(0).random((200, 2))
    assert ((points @ normals.T <= limits).all(axis=1) == (points.sum(axis=1) <= 1)).all()
