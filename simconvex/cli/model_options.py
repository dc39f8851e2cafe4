"""The options that name a model and its region, and how their text is read."""

import ast
import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import Any

import click

from problems.errors import InputError, ModelError
from simconvex.cli import choice_text, command_options
from simconvex.cli.options import together

NAMES = (
    *command_options.NAMES,
    *("factors", "dim", "integer", "log"),
    *("constraints", "response", "limits", "maximize", "bounds"),
)


def read_bounds(_: click.Context, __: click.Parameter, text: str | None) -> list | dict | None:
    if text is None:
        return None
    parts = [part.rpartition("=") for part in text.split(",")]
    names = [name.strip() for name, _, _ in parts]
    spans = [span for _, _, span in parts if "/" not in span or ":" in span]
    try:
        numbers = {span: [float(word) for word in span.split(":")] for span in spans}
    except ValueError:
        numbers = {"": []}
    if any(len(own) not in (2, 3) for own in numbers.values()):
        raise InputError(
            f"cannot read --bounds {text!r}; write LOW:HIGH or LOW:HIGH:STEP, or one for each "
            "variable, as in -1:1,0:5 or staff=2:8:2,price=0:5; list choices as in rule=fifo/edd"
        )
    read = {span: _range(*own) if len(own) == 3 else tuple(own) for span, own in numbers.items()}
    pairs = [read[span] if span in read else choice_text.choice(span) for _, _, span in parts]
    if any(names) and (not all(names) or len(set(names)) < len(names)):
        raise InputError(f"--bounds {text!r} must give each pair a name of its own, or none any")
    return dict(zip(names, pairs, strict=True)) if any(names) else pairs


def _range(low: float, high: float, step: float) -> range:
    typed = f"--bounds {low:.15g}:{high:.15g}:{step:.15g}"
    if not all(number.is_integer() for number in (low, high, step)) or step < 1 or high < low:
        raise InputError(
            f"{typed} must be LOW:HIGH:STEP in whole numbers, with a step above 0, as in 0:9:3; "
            "for a step of a fraction, count in smaller units"
        )
    # Refused and not rounded, since LOW:STEP:HIGH and an end that is left out are common habits.
    if short := (high - low) % step:
        raise InputError(
            f"{typed} is read as LOW:HIGH:STEP, but those steps miss {high:.0f}; give the last "
            f"value as HIGH, as in {low:.0f}:{high - short + step * (high - short == low):.0f}:"
            f"{step:.0f}"
        )
    return range(int(low), int(high) + 1, int(step))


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


def _variables(_: click.Context, __: click.Parameter, text: str | None) -> list[str] | None:
    if text is None:
        return None
    listed = text.strip("()[] ") if text.lstrip().startswith(("(", "[")) else text
    return [] if text == "all" else [part.strip() for part in listed.split(",")]


def read_limits(texts: Iterable[str]) -> dict | None:
    limits: dict[str, list[float | None]] = {}
    for text in texts:
        try:
            name, relation, bound = re.split(r"\s*([<>]?=)\s*", text.strip())
            limits.setdefault(name, [None, None])[relation != ">="] = float(bound)
        except ValueError:
            raise InputError(
                f"cannot read --limit {text!r}; write wait=2 for a mean of at most 2, or "
                '"served>=0.9" for at least 0.9'
            ) from None
    return {name: tuple(pair) for name, pair in limits.items()} or None


@contextlib.contextmanager
def loaded_problem(name: str | None, settings: dict[str, Any]) -> Iterator[Any]:
    """What `name` or --command stands for. Uses up the settings that only say how to make it."""
    from simconvex.readers.python_files import load_problem, with_keywords

    if (name is None) == (settings["command"] is None):
        raise click.UsageError("name a problem or a FILE.py:NAME, or else give --command")
    program = command_options.given_program(settings)
    if name is None:
        name = "the command"
        problem = with_keywords(program, settings.pop("factors"), name)
    else:
        problem = load_problem(name, settings.pop("factors"))
    if callable(problem) and settings["bounds"] is None:
        raise InputError(
            f"{name} needs --bounds, one LOW:HIGH for each variable, as in 0:1,-5:5 or "
            "staff=1:8,price=0:5"
        )
    if callable(problem):
        settle_variables(settings)
    elif settings.pop("dim") is not None:
        raise InputError(f"{name} has {problem.dim} variables of its own; --dim is for a function")
    if "log" in settings:
        count = len(settings["bounds"]) if callable(problem) else problem.dim
        settings["log"] = _flags("--log", settings["log"], count)
    try:
        yield problem
    except ModelError as error:
        too_short = isinstance(error.__cause__, IndexError | ValueError) and error.replication == 0
        if too_short and isinstance(bounds := settings["bounds"], list) and len(bounds) == 1:
            error.args = (f"{error}. If x should have more than one entry, say so with --dim",)
        raise


def simopt_problem(name: str | None, settings: dict[str, Any]) -> Any:
    from problems.subject import make_subject

    with loaded_problem(name, settings := dict(settings)) as problem:
        is_unchanged = all(value in (None, ()) for value in settings.values())
        return problem if is_unchanged else make_subject(problem, **settings).as_problem()


def settle_variables(settings: dict[str, Any]) -> None:
    """Uses up `dim`, to give each variable its own pair of bounds and its own integer flag."""
    dim, bounds, whole = settings.pop("dim"), settings["bounds"], settings["integer"]
    if dim is not None and len(bounds) not in (dim, isinstance(bounds, list)):
        raise InputError(f"--bounds has {len(bounds)} pairs but --dim is {dim}; leave --dim out")
    if isinstance(bounds, list) and len(bounds) == 1:
        settings["bounds"] = bounds = bounds * (dim or 1)
    settings["integer"] = _flags("--integer", whole, len(bounds))


def _flags(option: str, words: list[str] | None, count: int) -> list | None:
    """Names stay as they are. Numbers, and no word at all, become a flag for each variable."""
    if words is None or any(word.partition("[")[0].isidentifier() for word in words):
        return words
    places = [str(k + 1) for k in range(count)]
    if not {word.removesuffix(".0") for word in words} <= set(places):
        raise InputError(
            f"{option} takes all, variables' names, or their numbers from 1 to {count}"
        )
    return [not words or k in words or f"{k}.0" in words for k in places]


variables = together(
    click.option(
        "--dim",
        type=click.IntRange(1, 100_000),
        metavar="D",
        help="Number of variables, if one LOW:HIGH applies to all. Not for SimOpt problems.",
    ),
    click.option(
        "--integer",
        metavar="all|NAME[,...]",
        callback=_variables,
        help="Whole-number variables: all, names, or positions as in 1,3. Not for SimOpt problems.",
    ),
)

problem = together(
    command_options.command,
    click.option(
        "--bounds",
        metavar="[NAME=]LOW:HIGH[:STEP][,...]",
        callback=read_bounds,
        is_eager=True,  # A point is read in its light.
        help="The region: one pair for all variables, or one for each. A step makes a variable "
        "whole. Choices are written rule=fifo/edd or size=2/4/16.  [default: inferred]",
    ),
    click.option(
        "--factor",
        "factors",
        metavar="NAME=VALUE",
        multiple=True,
        callback=_factors,
        help="Set a problem or model factor, or a function's keyword; may be repeated.",
    ),
    variables,
    click.option(
        "--constraint",
        "constraints",
        metavar="TEXT",
        multiple=True,
        help='Run a function only where this holds, as in "staff+2*price<=10"; may be repeated.',
    ),
    click.option(
        "--response",
        metavar="NAME",
        help="The output that is the objective; or a SimOpt model's response, or NAME[INDEX].",
    ),
    click.option(
        "--maximize/--minimize",
        default=None,
        help="A maximised objective is checked for concavity.  [default: as the problem says]",
    ),
)

limits = click.option(
    "--limit",
    "limits",
    metavar="NAME=MOST",
    multiple=True,
    callback=lambda _, __, texts: read_limits(texts),
    help='On the mean of another output, as in wait=2 or "served>=0.9"; may be repeated.',
)

log = click.option(
    "--log",
    metavar="all|NAME[,...]",
    callback=_variables,
    help="Work in the logarithms of these variables, as suits lot sizes and rates: all, names, or "
    "positions as in 1,3. Not for tables.",
)
