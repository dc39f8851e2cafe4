"""simconvex bench"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from simconvex.cli import model_options, options
from simconvex.cli.terminal import print_json, progress_bar
from simconvex.defaults import CHECK_BUDGET, SOLVE_BUDGET


@click.group(short_help="Compare solvers; measure speed and calibration.")
def bench() -> None:
    """Benchmarks. Each prints one table, as Markdown or JSON, and with --out saves it as CSV and
    JSON. Speeds are ratios within one run."""


def _report(module: str, as_json: bool, out: Path | None, **settings: Any) -> None:
    """Run `simconvex.benchmarks.<module>`, whose `run` takes `progress(stage, per cent)`."""
    import importlib

    from simconvex.storage.files import require_absent, write_csv, write_json

    name = click.get_current_context().command.name or module
    if out is not None:
        require_absent(out, [f"{name}.json", f"{name}.csv"])
    with progress_bar(100, "per cent") as progress:
        run: Callable[..., Any] = importlib.import_module(f"simconvex.benchmarks.{module}").run
        table = run(progress=progress, **settings)
    _print(table, as_json)
    if out is not None:
        write_json(out / f"{name}.json", table.to_dict())
        write_csv(out / f"{name}.csv", table.rows)


def _print(table: Any, as_json: bool) -> None:
    if as_json:
        print_json(table.to_dict())
    else:
        click.echo(table.as_markdown())


def _reporting(command: Callable[..., Any]) -> Callable[..., Any]:
    return options.as_json(options.out("Save the results in this folder.")(command))


def _count(name: str, default: int, text: str) -> options.Decorator:
    return click.option(
        name, type=click.IntRange(1), default=default, show_default=True, metavar="N", help=text
    )


NOISE = 0.05
_noise = click.option(
    "--noise",
    type=float,
    default=NOISE,
    show_default=True,
    metavar="SHARE",
    help="Its standard deviation, as a share of the spread.",
)


@bench.command(short_help="Problems by solvers by macroreplications, in SimOpt's way.")
@click.argument("names", metavar="[PROBLEM]...", nargs=-1)
@click.option(
    "--solver",
    "solvers",
    metavar="NAME",
    multiple=True,
    help="A name, or FILE.py:NAME; may be repeated.  [default: all that take the problem]",
)
@model_options.problem
@model_options.limits
@_count("--macroreplications", 10, "Runs of each solver on each problem.")
@_count("--postreplications", 100, "Replications that score each recommended solution.")
@click.option(
    "--budget", type=options.runs, metavar="N", help="For each run.  [default: the problem's own]"
)
@click.option(
    "--warm-start", is_flag=True, help="Also start each solver from a check's best point."
)
@options.jobs
@options.scheduler
@_reporting
def solvers(
    names: tuple[str, ...],
    solvers: tuple[str, ...],
    as_json: bool,
    **settings: Any,
) -> None:
    """Compare solvers on each PROBLEM (a name or FILE.py:NAME; by default eight convex ones).

    Gaps are 1 at the problem's start and 0 at the best known solution; margins are 95%. With
    --out there are plots too, and the same command continues a run that was interrupted.
    """
    with progress_bar(100, "per cent") as progress:
        from simconvex.comparison.running import CONVEX_PROBLEMS, compare_solvers

        about = {key: settings.pop(key) for key in model_options.NAMES}
        chosen = names or ([None] if about["command"] else CONVEX_PROBLEMS)
        comparison = compare_solvers(
            [model_options.simopt_problem(name, about) for name in chosen],
            [options.loaded_solver(name) for text in solvers for name in text.split(",")] or None,
            progress=progress,
            **settings,
        )
    _print(comparison, as_json)


@bench.command()
@_count("--directions", 100, "Directions for each size.")
@_reporting
def cone(**settings: Any) -> None:
    """The compiled cone against the paper's LPs on HiGHS."""
    _report("cone", **settings)


@bench.command()
@click.argument("name", metavar="[PROBLEM]", default="SAN-1")
@_reporting
def overhead(**settings: Any) -> None:
    """Time and memory of a check, beside the simulation's own."""
    _report("overhead", **settings)


@bench.command()
@click.option(
    "--part",
    type=click.Choice(["shapes", "rarity", "resolution"]),
    default="shapes",
    show_default=True,
    help="Functions of known shape, or a test of the rarity or the resolution that results state.",
)
@_count("--seeds", 50, "Seeds for each function.")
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
@_reporting
def verdicts(
    part: str, budgets: tuple[int, ...], only: str, noise: float, paper: bool, **settings: Any
) -> None:
    """How often the verdict is right, and what each budget buys."""
    if part == "shapes":
        if len(budgets) > 1:
            raise click.UsageError("the shapes take one --budget")
        budget = budgets[0] if budgets else CHECK_BUDGET
        _report("verdicts", budget=budget, only=only, noise=noise, paper=paper, **settings)
    elif only or noise != NOISE:
        raise click.UsageError("--only and --noise are for --part shapes")
    else:
        _report(
            f"verdicts_{part}", budgets=budgets or (500, 2000, CHECK_BUDGET, 200_000), **settings
        )


@bench.command()
@click.argument("names", metavar="[PROBLEM]...", nargs=-1)
@_count("--seeds", 1, "Seeds for each problem.")
@options.jobs
@_reporting
def problems(**settings: Any) -> None:
    """The verdict on every problem, or on those named, with no flags."""
    _report("every_problem", **settings)


@bench.command()
@click.option(
    "--part",
    type=click.Choice(["rivals", "growth", "smooth"]),
    default="rivals",
    show_default=True,
    help="Against other solvers; up to Lim's unsolved sizes; or the smooth fit to many points.",
)
@_count("--largest", 100_000, "Skip sizes with more points.")
@_reporting
def regression(part: str, **settings: Any) -> None:
    """Convex regression against other solvers, and at large sizes."""
    _report(f"regression_{part}", **settings)


_only = click.option(
    "--only", metavar="TEXT", default="", help="Only models whose name contains this."
)


@bench.command()
@_count("--seeds", 10, "Seeds for each model.")
@options.budget(CHECK_BUDGET)
@_only
@options.seed
@options.jobs
@_reporting
def surrogates(**settings: Any) -> None:
    """Surrogates against the true mean, beside a quadratic and a Gaussian process."""
    _report("surrogates", **settings)


@bench.command()
@_count("--seeds", 10, "Macroreplications on each model.")
@options.budget(2000)
@_only
@options.seed
@options.jobs
@_reporting
def peers(**settings: Any) -> None:
    """Our solver beside CMA-ES and COBYQA, against true means."""
    _report("peers", **settings)


@bench.command()
@_count("--seeds", 20, "Seeds for each study.")
@options.budget(2000)
@_only
@click.option("--peers/--no-peers", default=True, help="Run the other methods too.")
@click.option("--trade-offs", is_flag=True, help="Set a trade-off against five solves instead.")
@options.seed
@options.jobs
@_reporting
def plans(trade_offs: bool, peers: bool, **settings: Any) -> None:
    """Studies with a known best plan, beside Optuna's TPE and successive halving.

    The gap is the mean over the answers that truly meet the limits, as a share of a cautious plan's
    gap. "Wrongly feasible" is a share of the answers that were called feasible; the other shares
    are of all seeds. Seconds are processor time outside the model.
    """
    if trade_offs:
        _report("plans_trade_off", **settings)
    else:
        _report("plans", peers=peers, **settings)


@bench.command()
@click.option(
    "--part",
    type=click.Choice(["convex", "multimodal", "constrained", "failing"]),
    default="convex",
    show_default=True,
    help="The bound after a pass, the global search, constraints, or runs that fail.",
)
@_count("--seeds", 50, "Seeds for each model.")
@click.option(
    "--budget",
    "budgets",
    type=options.runs,
    multiple=True,
    default=[SOLVE_BUDGET],
    show_default=True,
    metavar="N",
    help="Runs for each solve; may be repeated.",
)
@_only
@options.seed
@options.jobs
@_reporting
def solve(part: str, **settings: Any) -> None:
    """The answers of `solve`, and their bounds, against true means."""
    _report(f"solve_{part}", **settings)


@bench.command()
@_count("--solves", 3000, "Models to draw and solve; one in four is a study of plans.")
@click.option(
    "--only", metavar="TEXT", default="", help="Draw only from families whose name contains this."
)
@click.option(
    "--budget",
    type=click.IntRange(100),
    metavar="N",
    help="The runs of every solve. By default each draws its own, from 200 to 30,000.",
)
@options.seed
@options.jobs
@_reporting
def claims(**settings: Any) -> None:
    """How often each claim of `solve` is wrong, on models drawn at random.

    Each rate has its exact 95% interval. A row is marked as beyond its promise if all of that
    interval is. To rebuild a draw, call simconvex.benchmarks.claims_draws.draw(number, seed).
    """
    _report("claims", **settings)


@bench.command()
@click.option(
    "--part",
    type=click.Choice(["verdicts", "labels", "reading"]),
    default="verdicts",
    show_default=True,
    help="The verdict; which spare columns stop a job; or the time to read ten times the rows.",
)
@_count("--seeds", 20, "Seeds for each function, or each kind of column.")
@_count("--replications", 30, "Of each point in the table.")
@_noise
@options.jobs
@_reporting
def tables(part: str, as_json: bool, out: Path | None, **settings: Any) -> None:
    """How often a table's verdict is right, and how tables are read."""
    needed = {"verdicts": settings, "labels": ("seeds", "jobs"), "reading": ()}[part]
    _report(f"table_{part}", as_json, out, **{name: settings[name] for name in needed})


@bench.command()
@click.argument("names", metavar="[PROBLEM]...", nargs=-1)
@_count("--jobs", 2, "Processes to compare with one.")
@_count("--repeats", 2, "Pairs of checks to average over.")
@_reporting
def parallel(**settings: Any) -> None:
    """What --jobs gains on a slow model, and costs on cheap ones."""
    _report("parallel", **settings)


@bench.command()
@_count("--size", 466, "Stations in the synthetic city.")
@_count("--budget", 6000, "Simulated days for each search.")
@options.seed
@options.jobs
@_reporting
def bikeshare(**settings: Any) -> None:
    """Pseudo-gradient search beside Heuristic 7 and random search, as in the thesis's Table 4.1."""
    _report("bikeshare", **settings)


@bench.command()
@_count("--seeds", 3, "Searches for each case.")
@options.jobs
@_reporting
def staffing(**settings: Any) -> None:
    """The call centre's five staffing cases, beside the thesis's Table 4.4."""
    _report("staffing", **settings)
