"""Minimising a convex model over the trust region."""

import numpy as np
import piqp

from problems.arrays import Floats


def lowest_step(
    heights: Floats,
    slopes: Floats,
    curvature: Floats,
    limits: tuple[Floats, Floats],
    faces: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, float]:
    """The minimiser and minimum of max_k (heights[k] + slopes[k] · s) + ½ sᵀ curvature s, within
    the limits and with faces[0] @ s ≤ faces[1]."""
    dim, size = len(curvature), float(np.abs(slopes).max())
    if not 0 < size < np.inf:
        return np.zeros(dim), float(heights.max())
    quadratic = np.zeros((dim + 1, dim + 1), order="F")
    quadratic[:dim, :dim] = curvature / size + 1e-7 * np.eye(dim)
    normals, room = faces or (np.empty((0, dim)), np.empty(0))
    rows = np.block([[slopes / size, -np.ones((len(slopes), 1))], [normals, 0 * room[:, None]]])
    solver = piqp.DenseSolver()
    solver.setup(
        P=quadratic,
        c=np.r_[np.zeros(dim), 1.0],
        G=np.asfortranarray(rows),
        h_u=np.minimum(np.r_[(heights.max() - heights) / size, room], 1e9),
        x_l=np.r_[limits[0], -np.inf],
        x_u=np.r_[limits[1], np.inf],
    )
    solver.solve()  # An inexact step does no harm: every one is checked by simulation.
    step = np.nan_to_num(solver.result.x[:dim]).clip(*limits)
    for limit in limits:
        step = np.where(np.abs(step - limit) < 1e-6 * np.abs(limit), limit, step)
    return step, float((heights + slopes @ step).max() + step @ curvature @ step / 2)
