"""How near surrogates come to the true mean, and how honest they are about it."""

import time
from statistics import median
from typing import Any

import numpy as np

from convexity_detector.bayes.sequential import Procedure
from convexity_detector.design.points import check_design
from convexity_detector.examination.outputs import assess
from problems.arrays import Floats
from problems.shapes import known_means as known
from problems.shapes.known_means import Model, name_of
from problems.study import Study
from problems.subject import Subject, make_subject
from simconvex.benchmarks import surrogate_rivals as rivals
from simconvex.benchmarks.measuring import Progress, map_over, matching
from simconvex.report.listing import Listing
from solvers_adapter.models.data import FitData
from solvers_adapter.surrogate.from_model import fit_surrogate

Truth = tuple[Floats, Floats, float]
"""Random points, the means there, and the variance of any noise that is left in those."""

POINTS, POINTS_SIMULATED, REPLICATIONS_FOR_THE_TRUTH = 2000, 500, 500
RIVALS = ("Lim, shared", "quadratic", "Gaussian process")


def models() -> list[Model]:
    return [
        known.dear_shortage(),
        known.newsvendor(2),
        known.highest_plane(2, 5),
        known.cone(3),
        known.exponentials(4),
        known.congestion(6),
        known.turned_kinks(8),
        known.highest_plane(10, 25),
        known.valley(13),
        "SAN-1",
        "FIXEDSAN-1",
        known.valley(20, independent=0.05, steepest=3),
    ]


def run(progress: Progress, seeds: int, budget: int, only: str, seed: int, jobs: int) -> Listing:
    chosen = list(matching({name_of(model): model for model in models()}, only).values())
    truths = map_over(_truth, [(model,) for model in chosen], jobs, progress)
    _one(warm := known.highest_plane(2, 5), _truth(warm), seed, 2000)  # Compiling is not timed.
    pairs = zip(chosen, truths, strict=True)
    tasks = [(*pair, seed + k, budget) for pair in pairs for k in range(seeds)]
    results = map_over(_one, tasks, jobs, progress)
    rows = [
        _row(model, [r for r in results[k * seeds : (k + 1) * seeds] if r])
        for k, model in enumerate(chosen)
    ]
    return Listing("surrogates", rows, {"seeds": seeds, "budget": budget})


def _subject(model: Model) -> Subject:
    return make_subject(model) if isinstance(model, str) else make_subject(model.run, model.bounds)


def _truth(model: Model) -> Truth:
    subject, rng = _subject(model), np.random.default_rng(1)
    if not isinstance(model, str):
        return (points := subject.region.sample(POINTS, rng)), model.mean(points), 0.0
    points = subject.region.sample(POINTS_SIMULATED, rng)
    values = subject.oracle(10**9, crn=False).sample(points, range(REPLICATIONS_FOR_THE_TRUTH))
    return points, values.mean(axis=0), float(values.var(axis=0, ddof=1).mean() / len(values))


def _one(model: Model, truth: Truth, seed: int, budget: int) -> dict[str, Any]:
    """`diagnose`, opened up so that the rivals can have its runs. Empty without a pass."""
    subject, (points, means, noise) = _subject(model), truth
    region = subject.region
    study = Study(subject.oracle(seed, with_gradients=True), region, budget, seed=seed)
    design = check_design("chords", region, seed)
    found = assess(study, subject, design, Procedure())
    if found.design is None or (finding := found.findings[0]).verdict != "convex":
        return {}
    started = time.perf_counter() - study.simulation_seconds
    surrogate = fit_surrogate(study, subject, finding.rarest_event or 1, "auto")
    seconds = time.perf_counter() - study.simulation_seconds - started
    runs = FitData.of(study.runs, region)

    def score(predict: rivals.Predictor) -> float:
        return float(1 - (np.mean((predict(points) - means) ** 2) - noise) / (means.var() - noise))

    others = (
        score(rivals.lim_on_shared_replications(subject.oracle(seed), region, seed)),
        max(score(rivals.quadratic(runs, region, with_levels=w)) for w in (False, True)),
        score(rivals.gaussian_process(runs, region)),
    )
    result = dict(zip(RIVALS, others, strict=True)) | {
        "true": score(surrogate.predict),
        "stated": surrogate.accuracy.r_squared if surrogate.accuracy else np.nan,
        "reliable": surrogate.reliable,
        "is_lim": surrogate.method == "lim",
        "seconds": seconds,
    }
    if not isinstance(model, str):
        cost, (low, high) = model.mean(surrogate.optimum), surrogate.optimal_interval or (0, -1)
        result |= {"gap": 100 * model.gap(surrogate.optimum), "covered": bool(low <= cost <= high)}
    return result


def _row(model: Model, results: list[dict[str, Any]]) -> dict[str, Any]:
    noise = "CRN, gradients" if isinstance(model, str) else model.noise
    row: dict[str, Any] = {"model": name_of(model), "noise": noise, "passes": len(results)}
    if not results:
        return row
    column = {key: np.array([result[key] for result in results]) for key in results[0]}
    true, is_known = column["true"], "gap" in column
    return row | {
        "R2": float(median(true)),
        "lowest": float(true.min()),
        **{name: float(median(column[name])) for name in RIVALS},
        "most behind": round(max(0.0, *((column[name] - true).max() for name in RIVALS)), 3),
        "stated within 0.1": int((np.abs(column["stated"] - true) <= 0.1).sum()),
        "reliable": int(column["reliable"].sum()),
        "wrongly": int((column["reliable"] & (true < 0.8)).sum()),
        "Lim chosen": int(column["is_lim"].sum()),
        "gap %": round(float(median(column["gap"])), 1) if is_known else None,
        "covered": int(column["covered"].sum()) if is_known else None,
        "most seconds": round(float(column["seconds"].max()), 1),
    }
