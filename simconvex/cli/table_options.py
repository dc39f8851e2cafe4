"""The options that say how to read a table."""

import click

from simconvex.cli.options import together

NAMES = ("x", "y", "replication", "sheet", "decimal")

table = together(
    click.option(
        "--x",
        metavar="NAME[,...]",
        multiple=True,
        callback=lambda _, __, texts: [n for text in texts for n in text.split(",")] or None,
        help="A table's columns of variables.  [default: x1, x2, ..., or else all the others]",
    ),
    click.option("--y", metavar="NAME", help="Its column of output.  [default: y]"),
    click.option(
        "--replication", metavar="NAME", help="Its column of replications.  [default: replication]"
    ),
    click.option("--sheet", metavar="NAME", help="Its sheet, if the workbook has several tables."),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="Its decimal mark, if that is in doubt."
    ),
)
