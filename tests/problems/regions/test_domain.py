import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from problems.regions.domain import Domain


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_faces_learnt_from_yes_and_no_give_the_linear_programs_optimum(seed, dim):
    rng = np.random.default_rng(seed)
    normals, room, cost = rng.normal(size=(4, dim)), rng.uniform(0.1, 1, 4), rng.normal(size=dim)
    box, is_inside = (-np.ones(dim), np.ones(dim)), lambda x: (normals @ x <= room).all()
    domain = Domain(box, np.zeros(dim, bool), is_inside, None, np.zeros(dim), box[1], is_cut=True)
    z = domain.feasible_choice(
        lambda: linprog(cost, domain.normals, domain.offsets, bounds=(-1, 1)).x
    )
    assert is_inside(z)
    assert cost @ z == pytest.approx(linprog(cost, normals, room, bounds=(-1, 1)).fun, abs=1e-3)
