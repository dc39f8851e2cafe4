"""Options that several commands share, and how their text is read."""

import ast
import re
from collections.abc import Callable
from typing import Any

import click

from problems.errors import InputError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _bounds(_: click.Context, __: click.Parameter, text: str | None) -> list | None:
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


def _together(*decorators: Decorator) -> Decorator:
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

problem = _together(
    click.argument("name", metavar="PROBLEM"),
    click.option(
        "--bounds",
        metavar="LOW:HIGH[,...]",
        callback=_bounds,
        help="The region: one pair for all variables, or one for each.  [default: inferred]",
    ),
    click.option(
        "--factor",
        "factors",
        metavar="NAME=VALUE",
        multiple=True,
        callback=_factors,
        help="Set a problem or model factor; may be repeated.",
    ),
    click.option(
        "--response", metavar="NAME", help="Check this model response, or NAME[INDEX], instead."
    ),
    click.option(
        "--maximize/--minimize",
        default=None,
        help="Test for concavity, or convexity.  [default: the problem's sense]",
    ),
    click.option(
        "--crn/--no-crn", default=True, help="Share random numbers between points.  [default: crn]"
    ),
)

method = _together(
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
