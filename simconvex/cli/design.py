"""simconvex design"""

from pathlib import Path
from typing import Any

import click

from problems.errors import InputError
from simconvex.cli import model_options, options


@click.command(short_help="A CSV of runs to make in your own simulator.")
@click.option(
    "--bounds",
    required=True,
    metavar="[NAME=]LOW:HIGH[:STEP][,...]",
    callback=model_options.read_bounds,
    help="The region: a pair for each variable.",
)
@model_options.variables
@click.option(
    "--replications",
    type=click.IntRange(1),
    default=30,
    show_default=True,
    metavar="N",
    help="Replications of each point. 'Not convex' needs at least 5, and 'convex' 10.",
)
@click.option(
    "--lines",
    type=click.IntRange(1),
    metavar="N",
    help="Chords of five points, besides the axes.  [default: 2 for each variable, and 2 more]",
)
@options.seed
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write it here instead of to standard output.",
)
def design(replications: int, lines: int | None, seed: int, out: Path | None, **box: Any) -> None:
    """Write a CSV with columns x1..xd, replication and an empty y. Fill in y from your simulator,
    seeding it with the replication's number, then give the file to `simconvex check`.

    \b
      simconvex design --bounds 0:10,1:5 --replications 30 --out runs.csv
    """
    from convexity_detector.cone import cone_for
    from convexity_detector.design.points import table_design
    from problems.functions.parameters import numbered
    from problems.regions.bounds import box_region
    from simconvex.readers.formats import MOST_ROWS
    from simconvex.storage.files import csv_text, write_bytes
    from simconvex.workflows.diagnose_table import MOST_POINTS, MOST_VARIABLES

    model_options.settle_variables(box)
    if out is not None:
        if out.exists():
            raise InputError(f"{out} is in the way; move it, or use another name")
        if out.suffix.lower() in (".xlsx", ".xls", ".tsv"):
            raise InputError(f"the design is a CSV file; call it {out.with_suffix('.csv')}")
    region = box_region(box["bounds"], box["integer"] or False)
    if region.is_choice.any():
        raise InputError(
            "a design is for one value of each choice; leave the choices out of --bounds, and run "
            "the design for each of them"
        )
    if len(region.lower) > MOST_VARIABLES or 4 * region.dim + 5 * (lines or 0) >= MOST_POINTS:
        raise InputError(
            f"a table is checked on up to {MOST_POINTS:,} points in {MOST_VARIABLES} variables; "
            "use fewer variables or --lines"
        )
    points = region.coordinates.values(table_design(region, lines, seed, MOST_POINTS))
    if cone_for(points).is_vacuous():
        raise InputError("these bounds hold no three points on a line; widen them")
    if len(points) * replications > MOST_ROWS:
        raise InputError(
            f"{len(points)} points by {replications:,} replications is over the limit of "
            f"{MOST_ROWS:,} rows; use at most {MOST_ROWS // len(points):,} replications"
        )
    names = list(box["bounds"]) if isinstance(box["bounds"], dict) else numbered(len(region.lower))
    header = csv_text([dict.fromkeys([*names, "replication", "y"])]).splitlines()[0] + "\n"
    places = [",".join(f"{value:.15g}" for value in point) for point in points]
    text = header + "".join(f"{x},{j},\n" for j in range(1, replications + 1) for x in places)
    if out is None:
        click.echo(text, nl=False)
    else:
        write_bytes(out, text.encode())
    click.echo(
        f"{len(points)} points x {replications} replications: {len(points) * replications:,} runs. "
        f"Fill in y, keep the x exactly as they are, then: simconvex check {out or 'FILE'}",
        err=True,
    )
