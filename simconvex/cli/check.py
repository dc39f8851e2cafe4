"""simconvex check"""

from typing import Any

import click

from simconvex.cli import choice_text, model_options, options, table_options
from simconvex.cli.terminal import REQUIREMENT_NOT_MET, print_json
from simconvex.defaults import CHECK_BUDGET


@click.command(short_help="Is the objective convex? If so, fit a surrogate.")
@click.argument("names", metavar="PROBLEM|FILE.py:NAME|TABLE...", nargs=-1)
@click.option("--all", "every", is_flag=True, help="Check every problem that `list` shows.")
@model_options.problem
@model_options.log
@model_options.limits
@options.crn
@click.option(
    "--around", metavar="X1,X2,...", callback=choice_text.point, help="Check only near this point."
)
@click.option(
    "--radius",
    default=0.1,
    show_default=True,
    metavar="R",
    help="How near, as a share of the region's width.",
)
@options.budget(CHECK_BUDGET)
@options.time_limit("Then stop, and report what is known.")
@options.tolerance
@options.rarest("at least budget / 100")
@click.option(
    "--surrogate",
    type=click.Choice(["auto", "lim", "smooth", "none"]),
    default="auto",
    show_default=True,
    help="The fit after a pass. auto keeps the one that predicts better; none saves its runs.",
)
@options.on_failure
@options.seed
@options.jobs
@options.scheduler
@options.out("Write the report here, and every run as it comes.")
@options.resume
@options.overwrite
@click.option(
    "--figures",
    type=click.Choice(["png", "pdf", "svg"]),
    default="png",
    show_default=True,
    help="The format of the pictures in --out.",
)
@options.as_json
@click.option("--require", type=click.Choice(["convex"]), help="Exit 1 unless the check passes.")
@table_options.table
@options.method
def check(names: tuple[str, ...], every: bool, as_json: bool, require: str | None, **_: Any) -> int:
    """Is the objective convex (concave, if maximised)? If so, fit a surrogate.

    \b
      simconvex check SAN-1 --out san
      simconvex check MM1-1 --bounds 2:6 --factor people=100 --json
      simconvex check model.py:cost --bounds 0:10,0:5
      simconvex check model.py:run --bounds staff=1:8,price=0:5 --response cost --limit wait=2
      simconvex check --command "./sim --rate {rate} --seed {seed}" --bounds rate=1:4
      simconvex check runs.xlsx --x price,staff --y profit --maximize
      simconvex check SAN-1 SSCONT-1 CNTNEWS-1 --out reports

    Exits 0 for any finished run, 1 if --require is not met, 2 for bad input, 3 if the model fails.
    """
    from simconvex.cli.request import Request

    context = click.get_current_context()
    if every + bool(names) + (context.params["command"] is not None) != 1:
        raise click.UsageError(
            "name a problem, a FILE.py:NAME or a table, or else give --all or --command"
        )
    request = Request(context)
    if len(names) <= 1 and not every:
        name = names[0] if names else None
        diagnosis = request.check(name, request.out)
        if as_json:
            print_json(diagnosis.to_dict())
        else:
            click.echo(request.describe(name, diagnosis))
        return REQUIREMENT_NOT_MET if require not in (None, diagnosis.verdict) else 0

    from simconvex.cli.batch import check_each

    return check_each(request, names, as_json=as_json, require=require)
