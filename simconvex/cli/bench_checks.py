"""The benchmarks of the check, and of what it fits."""

from pathlib import Path
from typing import Any

import click

from simconvex.cli import options
from simconvex.cli.bench_options import count, only_named, report, reporting
from simconvex.defaults import CHECK_BUDGET

NOISE = 0.05
_noise = click.option(
    "--noise",
    type=float,
    default=NOISE,
    show_default=True,
    metavar="SHARE",
    help="Its standard deviation, as a share of the spread.",
)


@click.command()
@count("--directions", 100, "Directions for each size.")
@reporting
def cone(**settings: Any) -> None:
    """The compiled cone against the paper's LPs on HiGHS."""
    report("cone", **settings)


@click.command()
@click.argument("name", metavar="[PROBLEM]", default="SAN-1")
@reporting
def overhead(**settings: Any) -> None:
    """Time and memory of a check, beside the simulation's own."""
    report("overhead", **settings)


@click.command()
@click.option(
    "--part",
    type=click.Choice(["shapes", "rarity", "resolution"]),
    default="shapes",
    show_default=True,
    help="Functions of known shape, or a test of the rarity or the resolution that results state.",
)
@count("--seeds", 50, "Seeds for each function.")
@click.option(
    "--budget",
    "budgets",
    type=options.runs,
    multiple=True,
    metavar="N",
    help="Runs for each check.  [default: 20,000 for shapes; otherwise 500 to 200,000 in turn]",
)
@click.option("--only", metavar="TEXT", default="", help="Only shapes whose name contains this.")
@_noise
@click.option(
    "--paper/--no-paper", default=True, help="Run the published procedure on the shapes too."
)
@options.seed
@options.jobs
@reporting
def verdicts(
    part: str, budgets: tuple[int, ...], only: str, noise: float, paper: bool, **settings: Any
) -> None:
    """How often the verdict is right, and what each budget buys."""
    if part == "shapes":
        if len(budgets) > 1:
            raise click.UsageError("the shapes take one --budget")
        budget = budgets[0] if budgets else CHECK_BUDGET
        report("verdicts", budget=budget, only=only, noise=noise, paper=paper, **settings)
    elif only or noise != NOISE:
        raise click.UsageError("--only and --noise are for --part shapes")
    else:
        report(
            f"verdicts_{part}", budgets=budgets or (500, 2000, CHECK_BUDGET, 200_000), **settings
        )


@click.command()
@count("--seeds", 20, "Seeds for each function.")
@options.budget(CHECK_BUDGET)
@only_named
@options.seed
@options.jobs
@reporting
def shapes(**settings: Any) -> None:
    """How often the shape and the effects are right, and what they cost.

    Runs are medians. The last columns count the effects of all variables and seeds.
    """
    report("shapes", **settings)


@click.command()
@click.argument("names", metavar="[PROBLEM]...", nargs=-1)
@count("--seeds", 1, "Seeds for each problem.")
@options.jobs
@reporting
def problems(**settings: Any) -> None:
    """The verdict on every problem, or on those named, with no flags."""
    report("every_problem", **settings)


@click.command()
@click.option(
    "--part",
    type=click.Choice(["rivals", "growth", "smooth"]),
    default="rivals",
    show_default=True,
    help="Against other solvers; up to Lim's unsolved sizes; or the smooth fit to many points.",
)
@count("--largest", 100_000, "Skip sizes with more points.")
@reporting
def regression(part: str, **settings: Any) -> None:
    """Convex regression against other solvers, and at large sizes."""
    report(f"regression_{part}", **settings)


@click.command()
@count("--seeds", 10, "Seeds for each model.")
@options.budget(CHECK_BUDGET)
@only_named
@options.seed
@options.jobs
@reporting
def surrogates(**settings: Any) -> None:
    """Surrogates against the true mean, beside a quadratic and a Gaussian process."""
    report("surrogates", **settings)


@click.command()
@click.option(
    "--part",
    type=click.Choice(["verdicts", "labels", "reading"]),
    default="verdicts",
    show_default=True,
    help="The verdict; which spare columns stop a job; or the time to read ten times the rows.",
)
@count("--seeds", 20, "Seeds for each function, or each kind of column.")
@count("--replications", 30, "Of each point in the table.")
@_noise
@options.jobs
@reporting
def tables(part: str, as_json: bool, out: Path | None, **settings: Any) -> None:
    """How often a table's verdict is right, and how tables are read."""
    needed = {"verdicts": settings, "labels": ("seeds", "jobs"), "reading": ()}[part]
    report(f"table_{part}", as_json, out, **{name: settings[name] for name in needed})


@click.command()
@click.argument("names", metavar="[PROBLEM]...", nargs=-1)
@count("--jobs", 2, "Processes to compare with one.")
@count("--repeats", 2, "Pairs of checks to average over.")
@reporting
def parallel(**settings: Any) -> None:
    """What --jobs gains on a slow model, and costs on cheap ones."""
    report("parallel", **settings)


COMMANDS = cone, overhead, verdicts, shapes, problems, regression, surrogates, tables, parallel
