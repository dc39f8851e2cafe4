"""Our convex regression against cvxreg, and against QP (3) with all its rows on PIQP."""

import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np
import piqp
import scipy.sparse as sparse
from sklearn.metrics import mean_pinball_loss

from problems.arrays import Floats
from simconvex.benchmarks.measuring import Progress, timed
from simconvex.report.listing import Listing
from solvers_adapter.regression.estimator import ConvexRegressor

QUANTILE = 0.9


def noisy_bowl(count: int, dim: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, (count, dim))
    return x, (x**2).sum(axis=1) + 0.1 * rng.standard_normal(count)


def all_pairs(x: Floats) -> sparse.csc_matrix:
    """G with G @ (g, ξ) ≤ 0 for every constraint of QP (3)."""
    count, dim = x.shape
    i, j = np.nonzero(~np.eye(count, dtype=bool))
    entries = np.column_stack([np.ones(len(i)), -np.ones(len(i)), x[j] - x[i]])
    columns = np.column_stack([i, j, count + dim * i[:, None] + np.arange(dim)])
    starts = np.arange(len(i) + 1) * (dim + 2)
    shape = len(i), count * (dim + 1)
    return sparse.csr_matrix((entries.ravel(), columns.ravel(), starts), shape=shape).tocsc()


def _piqp(x: Floats, y: Floats) -> Floats:
    on_values, solver = np.r_[np.ones(len(y)), np.zeros(x.size)], piqp.SparseSolver()
    rows = all_pairs(x)
    solver.setup(
        sparse.diags(on_values, format="csc"),
        np.r_[-y, np.zeros(x.size)],
        G=rows,
        h_u=np.zeros(rows.shape[0]),
    )
    solver.solve()
    return solver.result.x[: len(y)].copy()


def _cvxreg(x: Floats, y: Floats) -> Floats:
    from cvxreg.models import CR

    return CR().fit(x, y).predict(x)


def _cvxreg_quantile(x: Floats, y: Floats) -> Floats:
    from cvxreg.models import CQR

    return CQR(tau=QUANTILE).fit(x, y).predict(x)


RIVALS: tuple[tuple[str, Callable[[Floats, Floats], Floats], int, int, float | None], ...] = (
    ("cvxreg", _cvxreg, 256, 2, None),
    ("cvxreg, quantile 0.9", _cvxreg_quantile, 256, 2, QUANTILE),
    ("PIQP, all pairs", _piqp, 256, 2, None),
    ("PIQP, all pairs", _piqp, 500, 4, None),
)


def run(progress: Progress, largest: int) -> Listing:
    missing = importlib.util.find_spec("cvxreg") is None
    rivals = [r for r in RIVALS if r[2] <= max(largest, 256) and not (missing and "cvxreg" in r[0])]
    rows = []
    for number, rival in enumerate(rivals):
        progress(rival[0], 100 * number // len(rivals))
        rows.append(_compare(*rival))
    return Listing(
        "rivals", rows, {"skipped": "cvxreg; install the `bench` extra"} if missing else {}
    )


def _compare(
    name: str, fit: Callable[[Floats, Floats], Floats], count: int, dim: int, quantile: float | None
) -> dict[str, Any]:
    x, y = noisy_bowl(count, dim)
    fit(x[:20], y[:20])  # Imports and compilation are not timed.
    ConvexRegressor(quantile=quantile).fit(x, y)
    ours, our_seconds = timed(lambda: ConvexRegressor(quantile=quantile).fit(x, y).predict(x))
    theirs, their_seconds = timed(lambda: fit(x, y))
    difference = np.abs(ours - theirs).max() / np.ptp(y)
    if quantile is not None:  # Its optimum need not be unique, so the losses are compared.
        losses = [mean_pinball_loss(y, fitted, alpha=quantile) for fitted in (ours, theirs)]
        difference = np.ptp(losses) / np.ptp(y)
    return {
        "n": count,
        "d": dim,
        "rival": name,
        "its_seconds": their_seconds,
        "our_seconds": our_seconds,
        "ratio": their_seconds / our_seconds,
        "difference": float(difference),
    }
