"""simconvex trade-off"""

from typing import Any

import click

from problems.errors import InputError
from simconvex.cli import model_options, options
from simconvex.cli.terminal import print_json, progress_bar
from simconvex.defaults import SOLVE_BUDGET


@click.command("trade-off", short_help="Find the best plan at each level of a limit.")
@click.argument("name", metavar="PROBLEM", required=False)
@model_options.problem
@model_options.log
@click.option(
    "--limit",
    "texts",
    metavar="NAME",
    multiple=True,
    help='The output whose limit is varied, as in wait, or "served>=" for a least value. Repeat it '
    "with a level, as in lost=0.1, for a limit that stays.",
)
@click.option(
    "--levels",
    metavar="L1,L2,...",
    required=True,
    callback=options.numbers,
    help="The levels of that limit.",
)
@options.budget(SOLVE_BUDGET)
@click.option(
    "--on-failure",
    type=click.Choice(["stop", "skip"]),
    default="stop",
    show_default=True,
    help="What to do when a run fails.",
)
@options.seed
@options.jobs
@options.scheduler
@options.out("Write the report here, and every run as it comes.")
@options.resume
@options.overwrite
@options.as_json
def trade_off(name: str | None, texts: tuple[str, ...], as_json: bool, **settings: Any) -> None:
    """Find the best plan for PROBLEM at each level of one limit. The levels share their runs.

    \b
      simconvex trade-off model.py:desks --bounds a=1:8:1,b=1:8:1 --limit wait --levels 1,2,5
    """
    out = options.folder_in(settings)
    varied = [text for text in texts if "=" not in text.strip().removesuffix("=")]
    if len(varied) != 1:
        raise InputError("give one --limit without a level, as in --limit wait --levels 1,2,5")
    settings["limits"] = model_options.read_limits([own for own in texts if own not in varied])
    with progress_bar(settings["budget"], "runs") as progress:
        from simconvex.report.trade_off import describe
        from simconvex.storage.folder import REPORT
        from simconvex.workflows.trade_off import trade_off

        with model_options.loaded_problem(name, settings) as problem:
            result = trade_off(problem, limit=varied[0], progress=progress, **settings)
    if as_json:
        print_json(result.to_dict())
    else:
        click.echo(describe(result, str(out / REPORT) if out else None))
