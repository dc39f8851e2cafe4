"""Options that several commands share, and how their text is read."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from problems.errors import InputError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def numbers(_: click.Context, option: click.Parameter, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.strip("()[] ").split(",")]
    except ValueError:
        raise InputError(
            f"cannot read {option.opts[0]} {text!r}; write numbers, as in 1.5,2"
        ) from None


def runs(text: str | int) -> int:
    """Reads 20000, 20,000 and 2e4 alike."""
    number = float(re.sub(r",(?=\d{3}(,|$))", "", str(text)))
    if not number.is_integer():
        raise ValueError(f"{text} is not a whole number")
    return int(number)


def loaded_solver(name: str) -> Any:
    from simconvex.readers.python_files import load_object, names_a_python_file

    return load_object(name) if names_a_python_file(name) else name


def budget(default: int) -> Decorator:
    return click.option(
        "--budget",
        default=default,
        type=runs,
        show_default=True,
        metavar="N",
        help="Most runs of the model, everything counted.",
    )


def out(text: str) -> Decorator:
    folder = click.Path(file_okay=False, path_type=Path)
    return click.option("--out", type=folder, metavar="DIR", help=text)


def rarest(default: str) -> Decorator:
    text = f"Allow for events as rare as 1 in N replications.  [default: {default}]"
    return click.option("--rarest", type=runs, metavar="N", help=text)


def time_limit(text: str) -> Decorator:
    return click.option("--time-limit", type=float, metavar="SECONDS", help=text)


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


seed = click.option(
    "--seed", default=0, show_default=True, metavar="S", help="Same seed, same numbers."
)
jobs = click.option(
    "--jobs", default=1, show_default=True, metavar="J", help="Processes; -1 for every core."
)
as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object instead of text."
)

tolerance = click.option(
    "--tolerance",
    type=float,
    metavar="T",
    help="Largest gap to accept, in the objective's units.  [default: any confirmed gap decides]",
)
crn = click.option(
    "--crn/--no-crn", default=True, help="Share random numbers between points.  [default: crn]"
)

scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Work on this Dask cluster; the numbers are the same."
)
on_failure = click.option(
    "--on-failure",
    type=click.Choice(["stop", "skip", "avoid"]),
    default="stop",
    show_default=True,
    help="If a run fails: stop, skip its replication, or avoid such points as infeasible.",
)
resume = click.option(
    "--resume", is_flag=True, help="Carry on with the runs that --out already holds."
)
overwrite = click.option("--overwrite", is_flag=True, help="Discard what --out already holds.")

method = together(
    click.option(
        "--design", default="chords", show_default=True, metavar="NAME", help="chords or paper."
    ),
    click.option(
        "--posterior", default="t", show_default=True, metavar="NAME", help="t, wishart or known."
    ),
    click.option(
        "--variance",
        "covariance",
        type=float,
        metavar="V",
        help="For the known posterior: the variance of a run, independent between points.",
    ),
    click.option(
        "--estimator",
        default="conditional",
        show_default=True,
        metavar="NAME",
        help="conditional, vanilla, change-of-measure or acceptance-rejection.",
    ),
)


def folder_in(settings: dict[str, Any]) -> Path | None:
    for flag in ("resume", "overwrite"):
        if settings[flag] and settings["out"] is None:
            raise click.UsageError(f"--{flag} needs --out, the folder of the run")
    return settings["out"]
