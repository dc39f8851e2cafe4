"""simconvex bench"""

import click

from simconvex.cli import bench_checks, bench_solving


@click.group(
    commands=[*bench_checks.COMMANDS, *bench_solving.COMMANDS],
    short_help="Compare solvers; measure speed and calibration.",
)
def bench() -> None:
    """Benchmarks. Each prints one table, as Markdown or JSON, and with --out saves it as CSV and
    JSON. Speeds are ratios within one run."""
