"""What a check costs beyond the simulation, once everything is imported and compiled."""

import time
from functools import partial

import numpy as np

from problems.arrays import Floats
from problems.catalog import get_problem
from problems.functions.function_oracle import FunctionOracle
from problems.oracles.oracle import Request
from simconvex.benchmarks.measuring import Progress, in_new_process, timed
from simconvex.report.listing import Listing
from simconvex.workflows.diagnose import diagnose

RUNS_TIMED = 3000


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
    return Listing("overhead", [row], _calling_costs())


def _calling_costs() -> dict[str, float]:
    """Of a trivial function, on chords of three points as in a search. The yardstick is a bare loop
    that makes a generator for each run."""
    requests = [Request(np.eye(3), range(k, k + 1)) for k in range(RUNS_TIMED // 3)]

    def model(x: Floats, rng: np.random.Generator) -> float:
        return x[0] + rng.random()

    def bare_loop() -> None:
        for points, (number,) in requests:
            for point in points:
                seeds = np.random.SeedSequence(0, spawn_key=(number, 0))
                model(point.copy(), np.random.default_rng(seeds))

    with_rng, with_seed = FunctionOracle(model, 3), FunctionOracle(lambda x, seed: x[0], 3)
    with_rng.run(requests[:9])
    works = bare_loop, partial(with_rng.run, requests), partial(with_seed.run, requests)
    bare, rng, seed = (timed(work)[1] for work in works)
    return {
        "microseconds_per_run_in_a_bare_loop": round(1e6 * bare / RUNS_TIMED, 1),
        "ratio_for_a_function_of_rng": round(rng / bare, 2),
        "ratio_for_a_function_of_seed": round(seed / bare, 2),
    }


def _measure(name: str) -> tuple[int, float, float]:
    diagnose(name, seed=1)  # Loads the compiled kernels.
    started = time.perf_counter()
    diagnosis = diagnose(name)
    return (
        diagnosis.simulations,
        time.perf_counter() - started,
        diagnosis.details.simulation_seconds,
    )
