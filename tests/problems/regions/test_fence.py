import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from problems.regions.bounds import box_region
from problems.regions.fence import Face, behind, faces_between, needed


def allowed(faces, points):
    return np.all([points @ face.normal <= face.offset for face in faces], axis=0)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 5), st.integers(0, 10**6), st.sampled_from(["plane", "ball", "hole"]))
def test_faces_cut_off_every_failure_and_keep_the_best_points(dim, seed, shape):
    rng = np.random.default_rng(seed)
    points = rng.random((80, dim))
    distances = np.linalg.norm(points - 0.5, axis=1)
    score = {"plane": points @ rng.normal(size=dim), "ball": distances, "hole": -distances}[shape]
    fails = score > np.quantile(score, 0.7)
    faces, kept = faces_between(points[~fails], points[fails])
    assert not allowed(faces, points[fails]).any()
    assert allowed(faces, points[~fails][:kept]).all()
    assert kept == (~fails).sum() or shape == "hole"
    assert len(faces) == 1 or shape != "plane"
    others = rng.random((500, dim))
    assert (allowed(needed(faces), others) == allowed(faces, others)).all()


def test_a_face_is_written_in_the_variables_own_units():
    region = behind(box_region([(10, 20), (0, 4)], [False] * 2), [Face(np.array([1.0, 1.0]), 1.0)])
    ((weights, low, high),) = region.feasible.rows(region)
    np.testing.assert_allclose([*weights, low, high], [0.4, 1, -np.inf, 8])
    assert region.contains(np.array([[15, 1.9], [15, 2.1]])).tolist() == [True, False]
