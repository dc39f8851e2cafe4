"""What each budget buys, and whether a gap of the stated resolution is really found."""

from dataclasses import replace
from typing import Any

import numpy as np

from problems.shapes.noisy import Shape
from simconvex.benchmarks.measuring import Progress, map_over
from simconvex.benchmarks.suite import Outcome, check
from simconvex.report.listing import Listing

BASES = (
    Shape("exponential", 2, "none"),
    Shape("quartic", 10, "none"),
    Shape("bowl", 3, "CRN"),
    Shape("bowl", 10, "CRN"),
    Shape("bowl", 1, "independent"),
    Shape("cone", 4, "skewed"),
    Shape("bowl", 10, "independent"),
)
PLANTED = ("step", "ridge")


def run(progress: Progress, seeds: int, budgets: tuple[int, ...], seed: int, jobs: int) -> Listing:
    tasks = [(base, seed + k, budget) for budget in budgets for base in BASES for k in range(seeds)]
    results, rows = map_over(_plant, tasks, jobs, progress), []
    for k, (base, _, budget) in enumerate(tasks[::seeds]):
        passes = [result for result in results[k * seeds : (k + 1) * seeds] if result[1]]
        row: dict[str, Any] = {"budget": budget, "function": base.name, "d": base.dim}
        row |= {"noise": base.noise, "passes": len(passes)}
        row |= dict.fromkeys(
            ("runs", "resolution", "rarest_event", "steps_passed", "ridges_passed")
        )
        if passes:
            findings = [outcome.finding for outcome, _ in passes]
            share = np.median([(f.resolution or 0) / (f.spread or 1) for f in findings])
            row["runs"] = round(np.median([outcome.runs for outcome, _ in passes]))
            row["resolution"] = f"{share:.1%}"
            row["rarest_event"] = round(np.median([f.rarest_event or 0 for f in findings])) or None
            row |= {
                f"{kind}s_passed": sum(passed[kind] for _, passed in passes) for kind in PLANTED
            }
        rows.append(row)
    planted = [verdict for _, passed in results for verdict in passed.values()]
    return Listing(
        "resolution", rows, {"seeds": seeds, "planted": len(planted), "passed": sum(planted)}
    )


def _plant(base: Shape, seed: int, budget: int) -> tuple[Outcome, dict[str, bool]]:
    """The convex function's check; and if it passes, whether each planted gap passes too. Every
    other seed lays them across the variables."""
    outcome = check(base, seed, budget)
    if outcome.finding.verdict != "convex" or outcome.finding.resolution is None:
        return outcome, {}
    marred = replace(
        base, gap=outcome.finding.resolution / base.build(seed).spread, oblique=bool(seed % 2)
    )
    return outcome, {
        kind: check(replace(marred, planted=kind), seed, budget).finding.verdict == "convex"
        for kind in PLANTED
    }
