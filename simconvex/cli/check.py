"""simconvex check"""

import os
import shlex
from typing import Any

import click

from simconvex.cli import options
from simconvex.cli.terminal import print_json, progress_bar

REQUIREMENT_NOT_MET = 1


@click.command(short_help="Is the objective convex? If so, fit a surrogate.")
@options.problem
@click.option(
    "--around", metavar="X1,X2,...", callback=options.numbers, help="Check only near this point."
)
@click.option(
    "--radius",
    default=0.1,
    show_default=True,
    metavar="R",
    help="How near, as a share of the region's width.",
)
@click.option(
    "--budget",
    default=20_000,
    type=options.runs,
    show_default=True,
    metavar="N",
    help="Most runs of the model, everything counted.",
)
@click.option(
    "--time-limit", type=float, metavar="SECONDS", help="Then stop, and report what is known."
)
@click.option(
    "--tolerance",
    type=float,
    metavar="T",
    help="Largest gap that passes, in the objective's units.  [default: 1% of its spread]",
)
@options.seed
@options.jobs
@options.as_json
@click.option("--require", type=click.Choice(["convex"]), help="Exit 1 unless the check passes.")
@options.method
def check(
    name: str, factors: dict[str, Any], as_json: bool, require: str | None, **settings: Any
) -> int:
    """Is PROBLEM's objective convex (concave, if maximised)? If so, fit a surrogate.

    \b
      simconvex check SAN-1
      simconvex check MM1-1 --bounds 2:6 --factor people=100 --json

    Exits 0 for any finished run, 1 if --require is not met, 2 for bad input, 3 if the model fails.
    """
    source = click.get_current_context().get_parameter_source("radius")
    if settings["around"] is None and source != click.core.ParameterSource.DEFAULT:
        raise click.UsageError("--radius needs --around, the point to check round")
    with progress_bar(settings["budget"], "runs") as progress:
        from problems.catalog import get_problem
        from simconvex.summary import describe
        from simconvex.workflow import diagnose

        diagnosis = diagnose(get_problem(name, **factors), progress=progress, **settings)
    if as_json:
        print_json(diagnosis.to_dict())
    else:
        click.echo(describe(diagnosis, _same_problem(diagnosis.problem, factors, settings)))
    return REQUIREMENT_NOT_MET if require not in (None, diagnosis.verdict) else 0


def _same_problem(name: str, factors: dict[str, Any], settings: dict[str, Any]) -> str:
    """The command that checks the same function again."""
    words = [os.environ.get("SIMCONVEX_COMMAND", "simconvex"), "check", name]
    for factor, value in factors.items():
        words += ["--factor", f"{factor}={value!r}"]
    if settings["response"] is not None:
        words += ["--response", settings["response"]]
    if settings["maximize"] is not None:
        words.append("--maximize" if settings["maximize"] else "--minimize")
    return shlex.join(words if settings["crn"] else [*words, "--no-crn"])
