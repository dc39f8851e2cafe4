"""The 1% promise at its edge: a loss exactly as rare as the result says that it allows for."""

from problems.shapes.textbook import rare_loss, rare_peak
from simconvex.benchmarks.measuring import Progress, map_over
from simconvex.benchmarks.suite import check, tally
from simconvex.report.listing import Listing

NEVER = 10**15


def run(progress: Progress, seeds: int, budgets: tuple[int, ...], seed: int, jobs: int) -> Listing:
    """The rarity is the one stated when the loss never shows, which is when it can mislead."""
    models = [(make, budget) for budget in budgets for make in (rare_loss, rare_peak)]
    stated = [check(make(NEVER), seed, budget).finding.rarest_event or 1 for make, budget in models]
    tasks = [
        (make(rarity), seed + k, budget)
        for (make, budget), rarity in zip(models, stated, strict=True)
        for k in range(seeds)
    ]
    outcomes = map_over(check, tasks, jobs, progress)
    rows = [
        {"budget": budget, "model": case.name, "truth": case.kind, "loss": case.noise}
        | tally(outcomes[k * seeds : (k + 1) * seeds])
        for k, (case, _, budget) in enumerate(tasks[::seeds])
    ]
    return Listing("rarity", rows, {"seeds": seeds})
