"""`solve` when runs fail: how much further from the optimum it ends than when none does."""

import zlib
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.errors import ModelError
from problems.shapes import known_means as known
from problems.shapes.known_means import Known, Run
from simconvex.benchmarks.measuring import Progress, map_over, matching
from simconvex.benchmarks.solve_convex import solved
from simconvex.report.listing import Listing

CHANCE, FAILING_SHARE = 0.03, 0.2
KINDS = {"none": "stop", "replications": "skip", "runs": "skip", "region": "avoid"}
"""What fails, and the policy for it."""
SOLVED = 1e-6
"""Of the starting gap. Smaller gaps count as this, since their ratios mean nothing."""


def models() -> list[Known]:
    return [
        known.newsvendor(2),
        known.cone(2),
        known.highest_plane(3, 7),
        known.exponentials(4),
        known.valley(5, independent=0.05),
        known.valley(6),
        known.lot_sizes(4),
        known.newsvendor(10),
    ]


def run(
    progress: Progress, seeds: int, budgets: tuple[int, ...], only: str, seed: int, jobs: int
) -> Listing:
    chosen = matching({model.name: model for model in models()}, only).values()
    cases = [(model, budget) for model in chosen for budget in budgets]
    tasks = [(*case, kind, seed + k) for case in cases for kind in KINDS for k in range(seeds)]
    found = np.reshape(
        map_over(_outcome, tasks, jobs, progress), (len(cases), len(KINDS), seeds, 3)
    )
    rows = [_row(*case, own) for case, own in zip(cases, found, strict=True)]
    ratios = np.exp(np.nanmean(np.log(found[..., 0]) - np.log(found[:, :1, :, 0]), axis=(0, 2)))
    overall = {f"{kind} ratio": round(float(r), 2) for kind, r in zip(KINDS, ratios, strict=True)}
    return Listing("failing", rows, {"seeds": seeds} | dict(list(overall.items())[1:]))


def _outcome(model: Known, budget: int, kind: str, seed: int) -> tuple[float, bool, bool]:
    """The gap; whether there is a bound; and whether it is too small."""
    failing = model if kind == "none" else replace(model, run=_failing(model, kind))
    try:
        answer = solved(failing, seed, budget, on_failure=KINDS[kind])
    except ModelError:
        return np.nan, False, False
    gap, bound = model.gap(answer.x), answer.gap_bound
    is_too_small = bound is not None and bound / model.starting_gap + 1e-9 < gap
    return max(gap, SOLVED), bound is not None, is_too_small


def _failing(model: Known, kind: str) -> Run:
    if kind != "region":
        return partial(_by_chance, model.run, kind == "runs")
    rng, dim = np.random.default_rng(0), len(model.start)
    normal, points = rng.normal(size=dim), rng.uniform(*model.box, (10_000, dim))
    normal *= np.sign(normal @ (np.mean(model.box) - model.best))  # Away from the optimum.
    return partial(
        _beyond, model.run, normal, float(np.quantile(points @ normal, 1 - FAILING_SHARE))
    )


def _by_chance(run: Run, depends_on_x: bool, x: Floats, rng: np.random.Generator) -> float:
    """It draws nothing from `rng`, so the runs that finish are those of the plain model."""
    mark = str(rng.bit_generator.state).encode() + x.tobytes() * depends_on_x
    return np.nan if np.random.default_rng(zlib.crc32(mark)).random() < CHANCE else run(x, rng)


def _beyond(run: Run, normal: Floats, offset: float, x: Floats, rng: np.random.Generator) -> float:
    return np.nan if normal @ x > offset else run(x, rng)


def _row(model: Known, budget: int, found: Floats) -> dict[str, Any]:
    gaps = 100 * np.exp(np.nanmean(np.log(found[:, :, 0]), axis=1))
    return {
        "model": model.name,
        "budget": budget,
        "gap %": float(f"{gaps[0]:.2g}"),
        **{
            kind: round(float(gap / gaps[0]), 2)
            for kind, gap in list(zip(KINDS, gaps, strict=True))[1:]
        },
        "stopped": int(np.isnan(found[:, :, 0]).sum()),
        "bounds": int(found[1:, :, 1].sum()),
        "too small": int(found[1:, :, 2].sum()),
    }
