"""The thesis's Table 4.1 on the synthetic city: every search on the same budget and days."""

from typing import Any

from problems.catalog import get_problem
from problems.errors import ModelError
from problems.simopt.macroreplication import run_macroreplication
from problems.validation import whole_number
from simconvex.benchmarks.measuring import Progress, map_over, timed
from simconvex.report.listing import Listing
from solvers_adapter.scoring import Judge, mean_and_margin
from solvers_adapter.solvers.pseudo_gradient.solver import PseudoGradientSolver
from solvers_adapter.solvers.registry import get_solver

STARTS = ("equal", "markov", "fluid")
SEARCHES = {
    "pseudo-gradient": {},
    "heuristic-7": {"first_size": 3, "most_fails": 100},  # As in §3.3.1.
    "random": {},
    "RNDSRCH": None,
}
FRESH_DAYS = 100
THESIS_SECONDS = 1.4


def run(progress: Progress, size: int, budget: int, seed: int, jobs: int) -> Listing:
    seed = whole_number("seed", seed, 0)
    problem = get_problem("BIKESHARE-1", size=size)
    start = Judge(problem, 0).start
    Judge(problem, 0).losses(start, 1)  # Compiles.
    seconds = timed(lambda: Judge(problem, 0).losses(start, 10))[1] / 10
    cases = [(size, budget, seed, start, search) for start in STARTS for search in SEARCHES]
    results = iter(map_over(_search, cases, jobs, progress))
    rows = []
    for name in STARTS:
        row: dict[str, Any] = {"start": name}
        for search in SEARCHES:
            before, after = next(results)
            row["at_start"] = _shown(before)
            row[search] = f"{_shown(after)} ({after.mean() / before.mean() - 1:+.0%})"
        rows.append(row)
    bikes, docks = problem.sums
    notes = {
        "city": f"synthetic, with {size} stations, {bikes:,} bikes and {docks:,} docks",
        "days_for_each_search": budget,
        "milliseconds_a_day": 1000 * seconds,
        "times_faster_than_the_thesis_reports": THESIS_SECONDS / seconds,
    }
    return Listing("bikeshare", rows, notes)


def _search(size: int, budget: int, seed: int, start: str, search: str) -> tuple[Any, Any]:
    settings, moves = SEARCHES[search], {} if search == "RNDSRCH" else {"moves": search}
    problem = get_problem("BIKESHARE-1", size=size, budget=budget, start=start, **moves)
    solver = get_solver(search) if settings is None else PseudoGradientSolver("", settings)
    trace = run_macroreplication(problem, solver, seed)
    if trace.error is not None:
        raise ModelError(f"{search} failed: {trace.error}")
    judge = Judge(problem, 1 + seed)
    return judge.losses(judge.start, FRESH_DAYS), judge.losses(trace.solutions[-1], FRESH_DAYS)


def _shown(failures: Any) -> str:
    return "{:,.0f} ± {:.0f}".format(*mean_and_margin(failures))
