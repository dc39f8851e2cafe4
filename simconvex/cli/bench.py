"""simconvex bench"""

from collections.abc import Callable
from typing import Any

import click

from simconvex.cli import options
from simconvex.cli.terminal import print_json, progress_bar


@click.group(short_help="Measure speed and calibration.")
def bench() -> None:
    """Benchmarks. Each prints one table, as Markdown or JSON; speeds are ratios within one run."""


def _report(module: str, as_json: bool, **settings: Any) -> None:
    """Run `simconvex.benchmarks.<module>`, whose `run` takes `progress(stage, per cent)`."""
    import importlib

    with progress_bar(100, "per cent") as progress:
        run: Callable[..., Any] = importlib.import_module(f"simconvex.benchmarks.{module}").run
        table = run(progress=progress, **settings)
    if as_json:
        print_json(table.to_dict())
    else:
        click.echo(table.as_markdown())


def _count(name: str, default: int, text: str) -> options.Decorator:
    return click.option(
        name, type=click.IntRange(1), default=default, show_default=True, metavar="N", help=text
    )


@bench.command()
@_count("--directions", 100, "Directions for each size.")
@options.as_json
def cone(**settings: Any) -> None:
    """The compiled cone against the paper's LPs on HiGHS."""
    _report("cone", **settings)


@bench.command()
@click.argument("name", metavar="[PROBLEM]", default="SAN-1")
@options.as_json
def overhead(**settings: Any) -> None:
    """Time and memory of a check, beside the simulation's own."""
    _report("overhead", **settings)


@bench.command()
@_count("--seeds", 50, "Seeds for each function.")
@_count("--budget", 20_000, "Runs for each check.")
@click.option("--only", metavar="TEXT", default="", help="Only functions whose name contains this.")
@click.option(
    "--noise",
    type=float,
    default=0.05,
    show_default=True,
    metavar="SHARE",
    help="Its standard deviation, as a share of the spread.",
)
@options.seed
@options.jobs
@options.as_json
def verdicts(**settings: Any) -> None:
    """How often the verdict is right on functions of known shape."""
    _report("verdicts", **settings)


@bench.command()
@click.argument("names", metavar="[PROBLEM]...", nargs=-1)
@_count("--seeds", 1, "Seeds for each problem.")
@options.jobs
@options.as_json
def problems(**settings: Any) -> None:
    """The verdict on every problem, or on those named, with no flags."""
    _report("catalog", **settings)


@bench.command()
@click.option(
    "--part",
    type=click.Choice(["rivals", "growth"]),
    default="rivals",
    show_default=True,
    help="Against other solvers, or from 500 points up to Lim's unsolved sizes.",
)
@_count("--largest", 10_000, "Skip sizes with more points.")
@options.as_json
def regression(part: str, **settings: Any) -> None:
    """Convex regression against other solvers, and at large sizes."""
    _report(f"regression_{part}", **settings)
