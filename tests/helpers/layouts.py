"""Awkward point sets for property tests."""

import itertools

import numpy as np
from hypothesis import strategies as st

generators = st.integers(0, 2**32).map(np.random.default_rng)
KINDS = ("scattered", "lines", "grid", "duplicates", "subspace", "constant column", "few")


def layout(kind, dim, rng):
    """Points of order one."""
    count = rng.integers(dim + 2, 22)
    points = rng.uniform(-1, 1, (count, dim))
    if kind == "lines":
        start, end = rng.uniform(-1, 1, (2, count // 3 + 1, 1, dim))
        return (start + rng.random((len(start), 3, 1)) * (end - start)).reshape(-1, dim)
    if kind == "grid":
        axes = [
            np.sort(rng.choice(9, 3 + (dim < 3), replace=False)) / 7 for _ in range(min(dim, 3))
        ]
        return np.array(list(itertools.product(*axes)))
    if kind == "duplicates":
        return np.vstack([points, points[rng.integers(count, size=3)]])
    if kind == "subspace":
        return points @ rng.standard_normal((dim, dim + 2)) + 1
    if kind == "constant column":
        return np.column_stack([points, np.full(count, 0.7)])
    return points[: rng.integers(1, dim + 2)] if kind == "few" else points


layouts = st.builds(layout, st.sampled_from(KINDS), st.integers(1, 4), generators)
