"""The verdict on every problem, with no flags."""

import time
from collections import Counter
from typing import Any

from problems.catalog import get_problem, problem_classes
from problems.errors import InputError
from simconvex.benchmarks.measuring import Progress, map_over
from simconvex.report import summary
from simconvex.report.listing import Listing
from simconvex.report.text import verdict_words
from simconvex.workflows.diagnose import diagnose


def run(progress: Progress, names: tuple[str, ...], seeds: int, jobs: int) -> Listing:
    chosen = [get_problem(name).name for name in names] or list(problem_classes())
    cases = [(name, seed) for name in chosen for seed in range(seeds)]
    return Listing("problems", map_over(_check, cases, jobs, progress))


def _check(name: str, seed: int) -> dict[str, Any]:
    row = dict.fromkeys(
        ("problem", "seed", "region", "verdict", "shape", "gap", "constraints", "runs", "seconds")
    )
    row |= {"problem": name, "seed": seed}
    started = time.perf_counter()
    try:
        diagnosis = diagnose(name, seed=seed)
    except InputError as error:
        return row | {"verdict": "cannot run", "region": str(error)}
    tally = Counter(summary.in_words(finding, False) for finding in diagnosis.constraints)
    witness = diagnosis.witness
    return row | {
        "region": summary.region(diagnosis),
        "verdict": summary.in_words(diagnosis, diagnosis.maximize),
        "shape": diagnosis.shape and verdict_words(diagnosis.shape, diagnosis.maximize),
        "gap": f"{witness.gap / diagnosis.spread:.1%}" if witness and diagnosis.spread else None,
        "constraints": ", ".join(f"{count} {verdict}" for verdict, count in tally.items()),
        "runs": diagnosis.simulations,
        "seconds": time.perf_counter() - started,
    }
