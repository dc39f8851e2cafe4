"""Reproduces Tables 1 to 5 of Lim (2010) beside the published values, unsolved cells included.

    .venv/bin/python scripts/lim_tables.py --jobs 2

Points are simulated independently, as in the paper.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import click
import numpy as np
from joblib import Parallel, delayed

import simconvex as sc
from problems.arrays import Floats
from simconvex.report.listing import Listing
from solvers_adapter.regression.grid import grid_nodes

ESTIMATES = ("raw", "linear", "convex", "coordinate-wise")
LARGE = 1000


@dataclass(frozen=True)
class Experiment:
    problem: str
    factors: dict[str, int]
    copies: int
    """Runs averaged at each grid point."""
    points: tuple[tuple[float, ...], ...]
    truth: tuple[float, ...]
    published: dict[int, tuple[str, ...]]
    """For each n and point: mean/deviation of the four estimates, with - where there is none."""


# fmt: off
EXPERIMENTS = {
    1: Experiment("UTILITY-1", {}, 1, ((0.82, 0.14), (0.84, 0.14)), (16.54, 16.65), {
        16: ("16.54/.06 16.52/.02 16.56/.03 16.56/.03", "16.65/.06 16.63/.02 16.67/.03 16.66/.03"),
        49: ("16.55/.06 16.52/.01 16.55/.02 16.55/.02", "16.65/.06 16.63/.01 16.66/.02 16.66/.01"),
        100: ("16.54/.06 16.52/.01 16.55/.01 16.55/.01", "16.65/.06 16.64/.01 16.66/.01 16.66/.01"),
        169: ("16.54/.05 16.53/.01 16.55/.01 16.54/.01", "16.66/.06 16.64/.01 16.65/.01 16.65/.01"),
        256: ("16.54/.06 16.53/.00 16.54/.01 16.54/.01", "16.65/.06 16.64/.00 16.65/.01 16.65/.01"),
        8281: ("16.54/.06 16.53/.00 - 16.54/.00", "16.65/.06 16.64/.00 - 16.65/.00"),
    }),
    2: Experiment("UTILITY-1", {"dim": 3}, 1, ((0.82, 0.62, 0.12), (0.84, 0.62, 0.14)),
                  (17.60, 18.07), {
        64: ("17.61/.06 17.58/.01 17.62/.02 17.62/.02", "18.08/.05 18.05/.01 18.09/.02 18.09/.02"),
        4096: ("17.61/.06 17.59/.00 - 17.60/.00", "18.06/.06 18.06/.00 - 18.07/.00"),
    }),
    # The paper's table writes these points as (service, interarrival).
    3: Experiment("GG1-1", {}, 30, ((2.94, 2.89), (2.96, 2.89)), (1.30, 0.95), {
        16: ("1.26/.28 1.41/.09 1.21/.29 1.20/.16", "0.94/.22 1.09/.06 0.89/.10 0.88/.10"),
        49: ("1.30/.25 1.40/.05 1.25/.07 1.27/.08", "0.96/.20 1.07/.04 0.92/.06 0.93/.06"),
        100: ("1.32/.27 1.38/.04 1.26/.05 1.27/.06", "0.93/.20 1.06/.03 0.92/.04 0.93/.05"),
        169: ("1.27/.24 1.37/.03 1.28/.04 1.28/.05", "0.98/.21 1.05/.02 0.93/.03 0.94/.03"),
        256: ("1.31/.25 1.37/.02 1.28/.03 1.29/.04", "0.94/.19 1.05/.02 0.93/.02 0.94/.03"),
        8281: ("1.34/.25 1.35/.01 - 1.30/.01", "0.82/.19 1.04/.00 - 0.95/.01"),
    }),
    4: Experiment("TANDEM-1", {}, 100, ((2.93, 2.88, 2.88, 2.88),), (13.03,), {
        81: ("13.04/.30 14.56/.04 - 12.99/.25",),
        625: ("13.05/.28 14.15/.02 - 13.00/.11",),
        2401: ("13.03/.28 14.01/.01 - 13.03/.06",),
    }),
}
# fmt: on
SERVICE_TIMES = np.array([0.3, 0.8, 1.3, 1.8, 2.3, 2.8])
# The paper labels its second row x2 = 0.8, but its true value, 5.66, belongs to 1.8.
PUBLISHED_SAVINGS = {0.3: ("2.22/4.30", "3.17/3.29"), 1.8: ("4.94/3.68", "5.28/3.58")}


def simulate(problem: Any, points: Floats, copies: int, rng: np.random.Generator) -> Floats:
    def run(point: Floats) -> float:
        return problem.model.responses(point[None], rng)[problem.objective][0]

    return np.array([np.mean([run(point) for _ in range(copies)]) for point in points])


def estimate(number: int, count: int, repeat: int) -> Floats:
    """One repeat: the four estimates (rows) at the table's points (columns)."""
    experiment = EXPERIMENTS[number]
    problem, at = (
        sc.get_problem(experiment.problem, **experiment.factors),
        np.array(experiment.points),
    )
    side = round(count ** (1 / problem.dim))
    x = grid_nodes([np.linspace(low, high, side) for low, high in problem.box()])
    y = simulate(problem, x, experiment.copies, np.random.default_rng([number, count, repeat]))
    nodes = np.abs(x[:, None] - at).sum(axis=2).argmin(axis=0)
    lifted, shape = (
        np.column_stack([np.ones(count), x]),
        "concave" if problem.minmax[0] > 0 else "convex",
    )
    fits = [
        sc.ConvexRegressor(shape, coordinatewise=by_axis).fit(x, y) for by_axis in (False, True)
    ]
    linear = lifted[nodes] @ np.linalg.lstsq(lifted, y)[0]
    return np.array([y[nodes], linear, *(fit.predict(x[nodes]) for fit in fits)])


def beside(ours: Floats, published: str, digits: int = 3) -> str:
    deviation = f"{ours.std(ddof=1):.{digits}f}".removeprefix("0")
    return f"{ours.mean():.{digits}f}/{deviation} [{published}]"


def grid_table(
    number: int, repeats: int, large_repeats: int, jobs: int
) -> Iterator[dict[str, Any]]:
    experiment = EXPERIMENTS[number]
    for count, published in experiment.published.items():
        times = large_repeats if count > LARGE else repeats
        if times:
            results = np.array(
                Parallel(jobs)(delayed(estimate)(number, count, k) for k in range(times))
            )
            for column, point in enumerate(experiment.points):
                cells = map(beside, results[:, :, column].T, published[column].split())
                about = {
                    "point": str(point),
                    "true": f"{experiment.truth[column]:.2f}",
                    "n": count,
                    "repeats": times,
                }
                yield about | dict(zip(ESTIMATES, cells, strict=True))


def savings_table(repeats: int) -> Iterator[dict[str, Any]]:
    """Table 5: the cost saved by moving the second mean service time from 2.8."""
    problem, rng, x = (
        sc.get_problem("TANDEMCOST-1"),
        np.random.default_rng(5),
        SERVICE_TIMES[:, None],
    )
    raw = np.array(
        [simulate(problem, np.insert(x, 0, 0.8, axis=1), 1, rng) for _ in range(repeats)]
    )
    fitted = np.array([sc.ConvexRegressor().fit(x, y).values_ for y in raw])
    steady = SERVICE_TIMES / (1 - 0.25 * SERVICE_TIMES) + 2 / SERVICE_TIMES
    for k, time in enumerate(SERVICE_TIMES[:-1].tolist()):
        of_raw, of_fit = PUBLISHED_SAVINGS.get(time, ("-", "-"))
        yield {
            "x2": time,
            "true": f"{steady[-1] - steady[k]:.2f}",
            "repeats": repeats,
            "raw": beside(raw[:, -1] - raw[:, k], of_raw, 2),
            "convex": beside(fitted[:, -1] - fitted[:, k], of_fit, 2),
        }


@click.command()
@click.argument("tables", type=click.IntRange(1, 5), nargs=-1)
@click.option(
    "--repeats",
    type=click.IntRange(2),
    default=100,
    show_default=True,
    help="Ten times this for Table 5.",
)
@click.option(
    "--large-repeats",
    type=click.IntRange(0),
    default=4,
    show_default=True,
    help="For n above 1,000; 0 skips them.",
)
@click.option("--jobs", default=1, show_default=True)
def main(tables: tuple[int, ...], repeats: int, large_repeats: int, jobs: int) -> None:
    """Print the TABLES (by default, all) as Markdown: mean/deviation [the paper's]."""
    if large_repeats == 1:
        raise click.UsageError("a deviation needs at least 2 large repeats")
    for number in tables or range(1, 6):
        if number == 5:
            name, rows = "TANDEMCOST-1", list(savings_table(10 * repeats))
        else:
            name, rows = (
                EXPERIMENTS[number].problem,
                list(grid_table(number, repeats, large_repeats, jobs)),
            )
            rows.sort(key=lambda row: row["point"])
        click.echo(f"### Table {number}: {name}\n\n{Listing('rows', rows).as_markdown()}\n")


if __name__ == "__main__":
    main()
