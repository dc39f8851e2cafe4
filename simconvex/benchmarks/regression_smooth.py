"""The smooth fit to many points, against boosted trees."""

import time
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from problems.shapes import known_means as known
from simconvex.benchmarks.measuring import Progress, in_new_process
from simconvex.report.listing import Listing
from solvers_adapter.regression.estimator import ConvexRegressor

DIM, MOST_POINTS, NOISE = 10, 100_000, 0.3
"""The noise's standard deviation is a share of the truth's."""


def _truths() -> list[known.Known]:
    return [known.congestion(DIM), known.turned_kinks(DIM), known.highest_plane(DIM, 25)]


def run(progress: Progress, largest: int) -> Listing:
    rows, count = [], len(_truths())
    for number in range(count):
        progress("fitting", 100 * number // count)
        row, peak = in_new_process(_fit, number, min(largest, MOST_POINTS))
        rows.append(row | {"peak_MB": peak})
    return Listing("smooth", rows)


def _fit(number: int, count: int) -> dict[str, Any]:
    truth, rng = _truths()[number], np.random.default_rng(0)
    x, others = (rng.uniform(*truth.box, (size, DIM)) for size in (count, 10_000))
    y = truth.mean(x) + NOISE * truth.mean(x).std() * rng.normal(size=count)
    row: dict[str, Any] = {"truth": truth.name, "n": count}
    trees = HistGradientBoostingRegressor(max_iter=1000, early_stopping=True, random_state=0)
    for whose, model in (("our", ConvexRegressor(method="smooth")), ("trees'", trees)):
        started = time.perf_counter()
        model.fit(x, y)
        row[f"{whose} seconds"] = time.perf_counter() - started
        error = np.sqrt(np.mean((model.predict(others) - truth.mean(others)) ** 2))
        row[f"{whose} error"] = float(error / truth.mean(others).std())
    return row
