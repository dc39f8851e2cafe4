"""simconvex solve"""

from typing import Any

import click

from simconvex.cli import model_options, options
from simconvex.cli.terminal import print_json, progress_bar
from simconvex.defaults import SOLVE_BUDGET


@click.command(short_help="Diagnose, choose a solver, solve, and estimate the answer.")
@click.argument("name", metavar="PROBLEM", required=False)
@model_options.problem
@model_options.limits
@click.option(
    "--solver",
    metavar="NAME",
    help="A solver's name, or FILE.py:NAME for your own.  [default: the first advised]",
)
@click.option(
    "--initial",
    metavar="X1,X2,...",
    callback=options.numbers,
    help="Start here. With --solver too, the check is skipped.  [default: the check's best point]",
)
@options.budget(SOLVE_BUDGET)
@options.seed
@options.jobs
@options.as_json
def solve(name: str | None, solver: str | None, as_json: bool, **settings: Any) -> None:
    """Check PROBLEM, run the advised solver from the best point found, and estimate its answer on
    fresh replications.

    \b
      simconvex solve SAN-1
      simconvex solve model.py:cost --bounds 0:10,0:5 --budget 5000
    """
    with progress_bar(settings["budget"], "runs") as progress:
        from simconvex.workflows.solve import solve

        with model_options.loaded_problem(name, settings) as problem:
            chosen = solver and options.loaded_solver(solver)
            answer = solve(problem, solver=chosen, progress=progress, **settings)
    if as_json:
        print_json(answer.to_dict())
    else:
        click.echo(answer)
