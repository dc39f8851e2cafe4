"""The benchmarks of `solve`, and of solvers."""

from pathlib import Path
from typing import Any

import click

from simconvex.cli import model_options, options
from simconvex.cli.bench_options import count, only_named, print_table, report, reporting
from simconvex.cli.terminal import progress_bar
from simconvex.defaults import SOLVE_BUDGET


@click.command(short_help="Problems by solvers by macroreplications, in SimOpt's way.")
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
@count("--macroreplications", 10, "Runs of each solver on each problem.")
@count("--postreplications", 100, "Replications that score each recommended solution.")
@click.option(
    "--budget", type=options.runs, metavar="N", help="For each run.  [default: the problem's own]"
)
@click.option(
    "--warm-start", is_flag=True, help="Also start each solver from a check's best point."
)
@options.jobs
@options.scheduler
@reporting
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

        about = {key: settings.pop(key) for key in model_options.NAMES if key != "log"}
        chosen = names or ([None] if about["command"] else CONVEX_PROBLEMS)
        comparison = compare_solvers(
            [model_options.simopt_problem(name, about) for name in chosen],
            [options.loaded_solver(name) for text in solvers for name in text.split(",")] or None,
            progress=progress,
            **settings,
        )
    print_table(comparison, as_json)


@click.command()
@click.argument("survey", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--solver",
    "solvers",
    metavar="NAME",
    multiple=True,
    help="A rival; may be repeated.  [default: all that take the problem]",
)
@count("--macroreplications", 10, "Runs of each solver on each problem.")
@count("--postreplications", 100, "Replications that score each final solution.")
@options.time_limit("For each problem. Then judge it on the macroreplications that are done.")
@only_named
@options.jobs
@reporting
def advice(solvers: tuple[str, ...], **settings: Any) -> None:
    """How the advised solver does against the best in hindsight.

    DIR is what `simconvex check --all --out DIR` wrote. Finished macroreplications are kept in it,
    so the same command carries on. "Behind by" is in per cent of the starting gap; its margin is
    95%, from the paired macroreplications.
    """
    report("advice", solvers=[name for text in solvers for name in text.split(",")], **settings)


@click.command()
@count("--seeds", 10, "Macroreplications on each model.")
@options.budget(2000)
@only_named
@options.seed
@options.jobs
@reporting
def peers(**settings: Any) -> None:
    """Our solver beside CMA-ES and COBYQA, against true means."""
    report("peers", **settings)


@click.command()
@count("--seeds", 20, "Seeds for each study.")
@options.budget(2000)
@only_named
@click.option("--peers/--no-peers", default=True, help="Run the other methods too.")
@click.option("--trade-offs", is_flag=True, help="Set a trade-off against five solves instead.")
@options.seed
@options.jobs
@reporting
def plans(trade_offs: bool, peers: bool, **settings: Any) -> None:
    """Studies with a known best plan, beside Optuna's TPE and successive halving.

    The gap is the mean over the answers that truly meet the limits, as a share of a cautious plan's
    gap. "Wrongly feasible" is a share of the answers that were called feasible; the other shares
    are of all seeds. Seconds are processor time outside the model.
    """
    if trade_offs:
        report("plans_trade_off", **settings)
    else:
        report("plans", peers=peers, **settings)


@click.command()
@click.option(
    "--part",
    type=click.Choice(["convex", "multimodal", "constrained", "failing"]),
    default="convex",
    show_default=True,
    help="The bound after a pass, the global search, constraints, or runs that fail.",
)
@count("--seeds", 50, "Seeds for each model.")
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
@only_named
@options.seed
@options.jobs
@reporting
def solve(part: str, **settings: Any) -> None:
    """The answers of `solve`, and their bounds, against true means."""
    report(f"solve_{part}", **settings)


@click.command()
@count("--solves", 3000, "Models to draw and solve; three in five are convex.")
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
@reporting
def claims(**settings: Any) -> None:
    """How often each claim of `solve` is wrong, on models drawn at random.

    Each rate has its exact 95% interval. A row is marked as beyond its promise if all of that
    interval is. To rebuild a draw, call simconvex.benchmarks.claims_draws.draw(number, seed).
    """
    report("claims", **settings)


@click.command()
@count("--size", 466, "Stations in the synthetic city.")
@count("--budget", 6000, "Simulated days for each search.")
@options.seed
@options.jobs
@reporting
def bikeshare(**settings: Any) -> None:
    """Pseudo-gradient search beside Heuristic 7 and random search, as in the thesis's Table 4.1."""
    report("bikeshare", **settings)


@click.command()
@count("--seeds", 3, "Searches for each case.")
@options.jobs
@reporting
def staffing(**settings: Any) -> None:
    """The call centre's five staffing cases, beside the thesis's Table 4.4."""
    report("staffing", **settings)


COMMANDS = solvers, advice, peers, plans, solve, claims, bikeshare, staffing
