"""The options that say how to read a table."""

import click

from simconvex.cli.options import together

NAMES = ("x", "y", "replication", "where", "pool", "sheet", "decimal", "skip_missing")

table = together(
    click.option(
        "--x",
        metavar="NAME[,...]",
        multiple=True,
        callback=lambda _, __, texts: [n for text in texts for n in text.split(",")] or None,
        help="A table's columns of variables.  [default: x1, x2, ..., or else all but ids]",
    ),
    click.option(
        "--y",
        metavar="NAME[,...]",
        help="Its column of output, or one for each replication.  "
        "[default: y, or rep1, rep2, ..., or mean]",
    ),
    click.option(
        "--replication", metavar="NAME", help="Its column of replications.  [default: replication]"
    ),
    click.option(
        "--where",
        metavar="NAME=VALUE",
        multiple=True,
        help="Take only its rows with this value, or with != the others; may be repeated.",
    ),
    click.option(
        "--pool",
        metavar="NAME",
        multiple=True,
        help="Average over this column on purpose, as over a run's customers; may be repeated.",
    ),
    click.option("--sheet", metavar="NAME", help="Its sheet, if the workbook has several tables."),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="Its decimal mark, if that is in doubt."
    ),
    click.option("--skip-missing", is_flag=True, help="Leave out its failed runs, and count them."),
)
