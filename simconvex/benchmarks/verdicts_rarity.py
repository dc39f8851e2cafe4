"""The 1% promise at its edge: a loss exactly as rare as the result says that it allows for."""

from collections.abc import Callable
from statistics import median_low

from problems.shapes.textbook import rare_loss, rare_peak
from simconvex.benchmarks.measuring import Progress, map_over
from simconvex.benchmarks.suite import Case, Outcome, check, tally
from simconvex.report.listing import Listing

NEVER = 10**15


def run(progress: Progress, seeds: int, budgets: tuple[int, ...], seed: int, jobs: int) -> Listing:
    models = [(make, budget) for budget in budgets for make in (rare_loss, rare_peak)]
    tasks = [(make, seed + k, budget) for make, budget in models for k in range(seeds)]
    results, rows = map_over(_at_stated_rarity, tasks, jobs, progress), []
    for k, (make, budget) in enumerate(models):
        rarities, outcomes = zip(*results[k * seeds : (k + 1) * seeds], strict=True)
        case = make(median_low(rarities))
        row = {"budget": budget, "model": case.name, "truth": case.kind, "loss": case.noise}
        rows.append(row | tally(list(outcomes)))
    return Listing("rarity", rows, {"seeds": seeds})


def _at_stated_rarity(make: Callable[[int], Case], seed: int, budget: int) -> tuple[int, Outcome]:
    """The rarity is the one stated when the loss never shows, which is when it can mislead."""
    rarity = check(make(NEVER), seed, budget).finding.rarest_event or 1
    return rarity, check(make(rarity), seed, budget)
