"""How the time to read a table grows with its rows, in each kind of layout."""

import csv
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from simconvex.benchmarks.measuring import Progress
from simconvex.readers.columns import Wanted
from simconvex.report.listing import Listing
from simconvex.tables.experiment import read_experiment

ROWS, POINTS, PARTS = 20_000, 20, 10
"""The smaller table's rows; and the steps, customers or replications that make up one whole."""
REPEATS = 3

Lines = Iterator[list[Any]]


def run(progress: Progress) -> Listing:
    rows: list[dict[str, Any]] = []
    with tempfile.TemporaryDirectory() as folder:
        for done, (name, (write, wanted)) in enumerate(LAYOUTS.items()):
            progress(name, 100 * done // len(LAYOUTS))
            small, large = (_seconds(Path(folder), write, wanted, n) for n in (ROWS, 10 * ROWS))
            rows.append(
                {"layout": name, "small_s": small, "large_s": large, "ratio": large / small}
            )
    return Listing("reading", rows, {"rows": f"{ROWS:,} and {10 * ROWS:,}"})


def _seconds(folder: Path, write: Callable[[int], Lines], wanted: Wanted, rows: int) -> float:
    with (path := folder / "runs.csv").open("w", newline="") as file:
        csv.writer(file).writerows(write(rows))
    seconds = []
    for _ in range(REPEATS):
        started = time.process_time()  # Other work on the machine would count on a wall clock.
        read_experiment(path, wanted)
        seconds.append(time.process_time() - started)
    return max(min(seconds), time.get_clock_info("process_time").resolution)


def _runs(count: int) -> Iterator[tuple[int, int, float]]:
    """The point, the replication and the cost."""
    for k, noise in enumerate(np.random.default_rng(0).normal(size=count).tolist()):
        yield k % POINTS, k // POINTS, round((k % POINTS - 8) ** 2 + noise, 4)


def _plain(rows: int) -> Lines:
    yield ["staff", "replication", "cost"]
    yield from map(list, _runs(rows))


def _labelled(rows: int) -> Lines:
    yield ["staff", "replication", "cost", "host", "started", "tag", "wait"]
    hosts = np.random.default_rng(1).choice(["ash", "beech", "cedar"], rows)
    for k, own in enumerate(_runs(rows)):
        yield [*own, hosts[k], f"{k // 3600}:{k // 60 % 60:02}:{k % 60:02}", f"a{k:x}", k % 997 / 7]


def _stacked(rows: int) -> Lines:
    yield ["staff", "replication", "statistic", "cost"]
    for point, replication, cost in _runs(rows // 2):
        yield from ([point, replication, name, cost] for name in ("Cost", "Wait"))


def _in_parts(name: str, rows: int) -> Lines:
    yield ["staff", "replication", name, "cost"]
    for point, replication, cost in _runs(rows // PARTS):
        yield from ([point, replication, k, cost + k] for k in range(PARTS))


def _wide(rows: int) -> Lines:
    yield ["staff", *(f"cost rep {k}" for k in range(PARTS))]
    for k, costs in enumerate(np.random.default_rng(0).normal(size=(rows, PARTS)).round(4)):
        yield [k, *costs.tolist()]


def _scattered(rows: int) -> Lines:
    yield ["staff", "cost", "host"]
    rng = np.random.default_rng(0)
    for staff, host in zip(rng.random(rows), rng.choice(["ash", "beech"], rows), strict=True):
        yield [staff, staff**2 + rng.normal(), host]


COST = partial(Wanted, ["staff"], "cost")
LAYOUTS: dict[str, tuple[Callable[[int], Lines], Wanted]] = {
    "a row for each run": (_plain, COST()),
    "with four spare columns": (_labelled, COST()),
    "stacked, with --where": (_stacked, COST(where=["statistic=Cost"])),
    "a row for each step": (partial(_in_parts, "step"), COST()),
    "customers, with --pool": (partial(_in_parts, "customer"), COST(pool=["customer"])),
    "a column for each replication": (_wide, COST()),
    "scattered points, with a label": (_scattered, COST()),
}
