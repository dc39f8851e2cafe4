"""What the benchmarks' commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from simconvex.cli import options
from simconvex.cli.terminal import print_json, progress_bar


def report(module: str, as_json: bool, out: Path | None, **settings: Any) -> None:
    """Run `simconvex.benchmarks.<module>`, whose `run` takes `progress(stage, per cent)`."""
    import importlib

    from simconvex.storage.files import require_absent, write_csv, write_json

    name = click.get_current_context().command.name or module
    if out is not None:
        require_absent(out, [f"{name}.json", f"{name}.csv"])
    with progress_bar(100, "per cent") as progress:
        run: Callable[..., Any] = importlib.import_module(f"simconvex.benchmarks.{module}").run
        table = run(progress=progress, **settings)
    print_table(table, as_json)
    if out is not None:
        write_json(out / f"{name}.json", table.to_dict())
        write_csv(out / f"{name}.csv", table.rows)


def print_table(table: Any, as_json: bool) -> None:
    if as_json:
        print_json(table.to_dict())
    else:
        click.echo(table.as_markdown())


def reporting(command: Callable[..., Any]) -> Callable[..., Any]:
    return options.as_json(options.out("Save the results in this folder.")(command))


def count(name: str, default: int, text: str) -> options.Decorator:
    return click.option(
        name, type=click.IntRange(1), default=default, show_default=True, metavar="N", help=text
    )


only_named = click.option(
    "--only", metavar="TEXT", default="", help="Only models whose name contains this."
)
