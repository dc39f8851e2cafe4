"""What a check costs beyond the simulation, once everything is imported and compiled."""

import time

from problems.catalog import get_problem
from simconvex.benchmarks.measuring import Progress, in_new_process
from simconvex.report.listing import Listing
from simconvex.workflows.diagnose import diagnose


def run(progress: Progress, name: str) -> Listing:
    name = get_problem(name).name
    progress("compiling", 0)
    in_new_process(_measure, name)
    progress("checking", 50)
    (runs, total, simulating), peak = in_new_process(_measure, name)
    row = {
        "problem": name,
        "runs": runs,
        "simulation_seconds": simulating,
        "other_seconds": total - simulating,
        "ratio": (total - simulating) / simulating if simulating else None,
        "peak_MB": peak,
    }
    return Listing("overhead", [row])


def _measure(name: str) -> tuple[int, float, float]:
    diagnose(name, seed=1)  # Loads the compiled kernels.
    started = time.perf_counter()
    diagnosis = diagnose(name)
    return (
        diagnosis.simulations,
        time.perf_counter() - started,
        diagnosis.details.simulation_seconds,
    )
