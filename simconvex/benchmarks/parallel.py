"""A whole check with one job and with several, each from a cold start in its own process."""

import subprocess
import sys
import time

import numpy as np

from problems.errors import ModelError
from simconvex.benchmarks.measuring import Progress
from simconvex.report.listing import Listing


def run(progress: Progress, names: tuple[str, ...], jobs: int, repeats: int) -> Listing:
    rows: list[dict[str, object]] = []
    for name in (names := names or ("AMBULANCE-1", "SSCONT-1", "SAN-1", "CNTNEWS-1")):
        _check(name, "--time-limit", "1")  # Compiles what needs it, and fills the disk's cache.
        seconds, outputs = np.zeros((repeats, 2)), set()
        for repeat in range(repeats):
            progress(name, 100 * (len(rows) * repeats + repeat) // (len(names) * repeats))
            # They take turns to go first, so that a drift in the machine's speed cancels.
            for side in (repeat % 2, 1 - repeat % 2):
                seconds[repeat, side], output = _check(name, "--jobs", str(jobs if side else 1))
                outputs.add(output)
        (alone, shared), ratios = seconds.mean(axis=0), seconds[:, 0] / seconds[:, 1]
        rows.append(
            {
                "problem": name,
                "seconds_alone": alone,
                "seconds_shared": shared,
                "ratio": alone / shared,
                "lowest_ratio": ratios.min(),
                "highest_ratio": ratios.max(),
                "same_numbers": "yes" if len(outputs) == 1 else "NO",
            }
        )
    return Listing("parallel", rows, {"jobs": jobs, "repeats": repeats})


def _check(*arguments: str) -> tuple[float, str]:
    command = [sys.executable, "-P", "-m", "simconvex", "check", "--json", *arguments]
    started = time.perf_counter()
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise ModelError(finished.stderr.removeprefix("error: "))
    return time.perf_counter() - started, finished.stdout
