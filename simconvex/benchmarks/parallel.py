"""A whole check with one job and with several, each from a cold start in its own process."""

import subprocess
import sys
import time

from problems.errors import ModelError
from simconvex.benchmarks.measuring import Progress
from simconvex.tables import Table


def run(progress: Progress, names: tuple[str, ...], jobs: int) -> Table:
    rows: list[dict[str, object]] = []
    for name in (names := names or ("AMBULANCE-1", "SSCONT-1", "SAN-1", "CNTNEWS-1")):
        progress(name, 100 * len(rows) // len(names))
        _check(name, "--time-limit", "1")  # Compiles what needs it, and fills the disk's cache.
        (alone, first), (shared, second) = (_check(name, "--jobs", str(j)) for j in (1, jobs))
        rows.append(
            {
                "problem": name,
                "seconds_alone": alone,
                "seconds_shared": shared,
                "ratio": alone / shared,
                "same_numbers": "yes" if first == second else "NO",
            }
        )
    return Table("parallel", rows, {"jobs": jobs})


def _check(*arguments: str) -> tuple[float, str]:
    command = [sys.executable, "-P", "-m", "simconvex", "check", "--json", *arguments]
    started = time.perf_counter()
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise ModelError(finished.stderr.removeprefix("error: "))
    return time.perf_counter() - started, finished.stdout
