"""How often a spare column stops a job: one that is harmless, and one that mixes two layouts."""

import csv
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from problems.arrays import Floats, Ints
from problems.errors import InputError
from simconvex.benchmarks.measuring import Progress, map_over
from simconvex.readers.columns import Wanted
from simconvex.report.listing import Listing
from simconvex.tables.experiment import read_experiment

WORDS = np.array(["ash", "beech", "cedar", "elm", "fir", "oak", "pine", "yew"])
NOISES: list[Callable[[np.random.Generator, int], Floats]] = [
    lambda rng, n: rng.normal(size=n),
    lambda rng, n: rng.exponential(size=n),
    lambda rng, n: rng.lognormal(size=n) / 2.16,
    lambda rng, n: (rng.random(n) < 0.2) / 0.4,
]
"""Each has a standard deviation of 1."""


@dataclass(frozen=True)
class Drawn:
    """A table of like runs: on a grid with 6 to 40 replications, or at scattered points."""

    rng: np.random.Generator
    x: Floats
    point: Ints
    replication: Ints
    noise: Floats

    @classmethod
    def of(cls, rng: np.random.Generator) -> "Drawn":
        dim, draw = rng.integers(1, 4), NOISES[rng.integers(len(NOISES))]
        if rng.random() < 0.25:
            points, count = rng.random((rng.choice([20, 60, 300]), dim)), 1
        else:
            side = np.linspace(0, 1, 3 if dim > 1 else rng.integers(3, 10))
            points = np.reshape(np.meshgrid(*[side] * dim), (dim, -1)).T
            count = rng.choice([6, 10, 20, 40])
        point, replication = np.divmod(np.arange(len(points) * count), count)
        shared = rng.choice([0, 0.9, 1]) * (count > 1)
        noise = shared * draw(rng, count)[replication] + (1 - shared**2) ** 0.5 * draw(
            rng, len(point)
        )
        return cls(rng, points[point], point, replication, noise * (0.5 + points[point, 0]))

    def words(self, codes: Any) -> Any:
        return WORDS[np.asarray(codes, int) % len(WORDS)]

    def halves(self) -> Any:
        """Of the replications, or else of the rows."""
        order = self.replication if self.replication.any() else self.point
        return order > order.max() / 2


Column = Callable[[Drawn], Any]
HARMLESS: dict[str, Column] = {
    "a machine, at random": lambda t: t.words(t.rng.integers(t.rng.integers(2, 9), size=len(t.x))),
    "a batch of replications": lambda t: t.words(t.halves()),
    "a remark on a few rows": lambda t: np.where(t.rng.random(len(t.x)) < 0.05, "rerun", ""),
    "a timestamp": lambda t: [f"2026-01-02 10:{k // 25 % 60:02}" for k in range(len(t.x))],
    "a run's id": lambda t: [f"{k:x}" for k in t.rng.integers(2**40, size=len(t.x))],
    "a seed, by another name": lambda t: t.rng.integers(10**6, size=40)[t.replication],
    "the point's name": lambda t: [f"plan {k}" for k in t.point],
    "a name for a range of x": lambda t: t.words(t.x[:, 0] > t.rng.uniform(0.2, 0.9)),
    "another output": lambda t: (t.noise + t.rng.normal(size=len(t.x)) / 3).round(2),
    "another output, a count": lambda t: t.noise.round().clip(-1, 3).astype(int),
    "another output, true or false": lambda t: t.noise > 0.3,
}
MIXED: dict[str, tuple[Column, float]] = {
    f"two layouts {how}, {gap} sd apart": (column, gap)
    for how, column in (
        ("in words", lambda t: t.words(t.halves())),
        ("in numbers", lambda t: 1 + t.halves()),
    )
    for gap in (1, 3, 10)
}
"""Each layout has replications of its own, so that only their effect can give them away."""


def run(progress: Progress, seeds: int, jobs: int) -> Listing:
    cases = [(name, seeds) for name in (*HARMLESS, *MIXED)]
    counts = map_over(outcomes, cases, jobs, progress)
    rows = [{"column": name, **own} for (name, _), own in zip(cases, counts, strict=True)]
    return Listing("labels", rows, {"tables for each": seeds})


def outcomes(name: str, seeds: int) -> dict[str, int]:
    with tempfile.TemporaryDirectory() as folder:
        found = [outcome(name, seed, Path(folder) / "runs.csv") for seed in range(seeds)]
    return {kind: found.count(kind) for kind in ("stopped", "warned", "read")}


def outcome(name: str, seed: int, path: Path) -> str:
    column, gap = MIXED[name] if name in MIXED else (HARMLESS[name], 0)
    table = Drawn.of(rng := np.random.default_rng([seed, *name.encode()]))
    bowl, queue = 30 * ((table.x - 0.4) ** 2).sum(axis=1), 3 / (1.05 - table.x[:, 0])
    y = (bowl if rng.random() < 0.5 else queue) + table.noise + gap * table.halves()
    columns = {f"x{k + 1}": values for k, values in enumerate(table.x.T)}
    columns |= {"y": y.round(4), "spare": column(table)}
    if table.replication.any() and rng.random() < 0.5:
        columns["replication"] = table.replication
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    try:
        return "warned" if read_experiment(path, Wanted())[0].remarks.warnings else "read"
    except InputError:
        return "stopped"
