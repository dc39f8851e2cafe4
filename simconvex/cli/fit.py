"""simconvex fit"""

from pathlib import Path
from typing import Any

import click

from simconvex.cli import options, table_options
from simconvex.cli.terminal import print_json


def _points(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list:
    return [options.numbers(context, option, text) for text in texts]


@click.command(short_help="Fit a convex surrogate to any table, and predict with it.")
@click.argument("path", metavar="TABLE", type=click.Path(path_type=Path))
@table_options.table
@click.option("--maximize/--minimize", help="Fit a concave surrogate, or a convex one.")
@click.option(
    "--surrogate",
    type=click.Choice(["auto", "lim", "smooth"]),
    default="auto",
    show_default=True,
    help="Lim's exact regression, a smooth fit, or the one that predicts better.",
)
@click.option(
    "--at",
    metavar="X1,X2,...",
    multiple=True,
    callback=_points,
    help="Predict here; may be repeated.",
)
@click.option(
    "--predict",
    metavar="TABLE",
    type=click.Path(path_type=Path),
    help="Predict at each row of this table, which has the same columns of variables.",
)
@options.out("Write the surrogate, its picture and the predictions here.")
@options.overwrite
@options.as_json
def fit(as_json: bool, out: Path | None, overwrite: bool, **settings: Any) -> None:
    """Fit a convex function to TABLE (CSV, TSV or xlsx) by least squares. It takes convexity for
    granted; `simconvex check` is what tests it.

    \b
      simconvex fit runs.csv --at 2.5,3
      simconvex fit runs.xlsx --y profit --maximize --predict new.csv --out fitted
    """
    from simconvex.workflows.fit_table import TableFit

    if overwrite and out is None:
        raise click.UsageError("--overwrite needs --out, the folder to write")
    if out is not None:
        TableFit.require_permission(
            out, overwrite, list(filter(None, [settings["path"], settings["predict"]]))
        )
    fitted = TableFit(**settings)
    if out is not None:
        fitted.save(out)
    if as_json:
        print_json(fitted.to_dict())
    else:
        click.echo(fitted.describe(out))
