"""Options that several commands share, and how their text is read."""

import ast
import contextlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from problems.errors import InputError, ModelError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def read_bounds(_: click.Context, __: click.Parameter, text: str | None) -> list | None:
    if text is None:
        return None
    try:
        return [(float(low), float(high)) for low, high in (p.split(":") for p in text.split(","))]
    except ValueError:
        raise InputError(
            f"cannot read --bounds {text!r}; write LOW:HIGH, "
            "or one for each variable, as in -1:1,0:5"
        ) from None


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


def _factors(_: click.Context, __: click.Parameter, settings: tuple[str, ...]) -> dict[str, Any]:
    factors = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not (name and equals and text):
            raise InputError(
                f"cannot read --factor {setting!r}; write NAME=VALUE, as in people=100"
            )
        try:
            factors[name] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            factors[name] = text  # The problem's own validation reads words such as "true".
    return factors


@contextlib.contextmanager
def loaded_problem(name: str, settings: dict[str, Any]) -> Iterator[Any]:
    """The problem or function that `name` stands for. Uses up `factors` and `dim`."""
    from simconvex.readers.python_files import load_problem

    problem = load_problem(name, settings.pop("factors"))
    if callable(problem) and settings["bounds"] is None:
        raise InputError(f"{name} needs --bounds, one LOW:HIGH for each variable, as in 0:1,-5:5")
    if callable(problem):
        settle_variables(settings)
    elif settings.pop("dim") is not None:
        raise InputError(f"{name} has {problem.dim} variables of its own; --dim is for a function")
    try:
        yield problem
    except ModelError as error:
        too_short = isinstance(error.__cause__, IndexError | ValueError) and error.replication == 0
        if too_short and callable(problem) and len(settings["bounds"]) == 1:
            error.args = (f"{error}. If x should have more than one entry, say so with --dim",)
        raise


def settle_variables(settings: dict[str, Any]) -> None:
    """Uses up `dim`, to give each variable its own pair of bounds and its own integer flag."""
    dim, bounds, numbered = settings.pop("dim"), settings["bounds"], settings["integer"]
    if dim is not None and len(bounds) not in (1, dim):
        raise InputError(f"--bounds has {len(bounds)} pairs but --dim is {dim}; leave --dim out")
    settings["bounds"] = bounds = bounds * (dim or 1) if len(bounds) == 1 else bounds
    if numbered is not None:
        if not set(numbered) <= set(range(1, len(bounds) + 1)):
            raise InputError(f"--integer takes all, or variables' numbers from 1 to {len(bounds)}")
        settings["integer"] = [not numbered or k + 1 in numbered for k in range(len(bounds))]


def loaded_solver(name: str) -> Any:
    from simconvex.readers.python_files import load_object, names_a_python_file

    return load_object(name) if names_a_python_file(name) else name


def _integer(context: click.Context, option: click.Parameter, text: str | None) -> list | None:
    return [] if text == "all" else numbers(context, option, text)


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

factors = click.option(
    "--factor",
    "factors",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_factors,
    help="Set a problem or model factor, or a function's keyword; may be repeated.",
)
crn = click.option(
    "--crn/--no-crn", default=True, help="Share random numbers between points.  [default: crn]"
)

scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Work on this Dask cluster; the numbers are the same."
)
overwrite = click.option("--overwrite", is_flag=True, help="Discard what --out already holds.")

variables = together(
    click.option(
        "--dim",
        type=click.IntRange(1, 100_000),
        metavar="D",
        help="Number of variables, if one LOW:HIGH applies to all. Not for SimOpt problems.",
    ),
    click.option(
        "--integer",
        metavar="all|K[,...]",
        callback=_integer,
        help="Whole-number variables: all, or their positions, as in 1,3. Not for SimOpt problems.",
    ),
)

problem = together(
    click.option(
        "--bounds",
        metavar="LOW:HIGH[,...]",
        callback=read_bounds,
        help="The region: one pair for all variables, or one for each.  [default: inferred]",
    ),
    factors,
    variables,
    click.option(
        "--response", metavar="NAME", help="Check this model response, or NAME[INDEX], instead."
    ),
    click.option(
        "--maximize/--minimize",
        default=None,
        help="A maximised objective is checked for concavity.  [default: as the problem says]",
    ),
)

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
