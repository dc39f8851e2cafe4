"""What a check costs beyond the simulation, once everything is imported and compiled."""

import time
from collections.abc import Callable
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
    return Listing("overhead", [row], _calling_costs() | _solver_costs())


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

    def through_an_oracle(function: Callable[..., float]) -> None:
        oracle = FunctionOracle(function, 3)  # A new one, which remembers no seeds.
        oracle.run(requests[:2])  # These show whether it uses the global generators.
        oracle.run(requests[2:])

    bare = timed(bare_loop)[1]
    rng, seed = (timed(partial(through_an_oracle, f))[1] for f in (model, lambda x, seed: x[0]))
    return {
        "microseconds_per_run_in_a_bare_loop": round(1e6 * bare / RUNS_TIMED, 1),
        "ratio_for_a_function_of_rng": round(rng / bare, 2),
        "ratio_for_a_function_of_seed": round(seed / bare, 2),
    }


def _solver_costs() -> dict[str, float]:
    """Of a trivial function under SimOpt's random search. The yardstick is the same problem with a
    model that only makes a generator and calls the function, and so guards no global generator."""
    from problems.simopt.bare_model import strip_model
    from problems.simopt.function_problem import as_problem
    from problems.simopt.macroreplication import run_macroreplication
    from solvers_adapter.solvers.registry import get_solver

    def model(x: Floats, rng: np.random.Generator) -> float:
        return x[0] + rng.random()

    ours, bare = (as_problem(model, [(0, 1)] * 3, budget=RUNS_TIMED) for _ in range(2))

    strip_model(bare, model)
    solver = get_solver("RNDSRCH")
    plain, guarded = (timed(partial(run_macroreplication, p, solver, 0))[1] for p in (bare, ours))
    return {
        "microseconds_per_run_in_a_bare_simopt_model": round(1e6 * plain / RUNS_TIMED, 1),
        "ratio_through_a_simopt_solver": round(guarded / plain, 2),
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
