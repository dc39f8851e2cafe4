"""The options that describe an outside program as the model."""

from typing import Any

import click

from simconvex.cli.options import together

KEYWORDS = {
    "run_timeout": "timeout",
    "input": "input",
    "output": "output",
    "pattern": "pattern",
    "output_decimal": "decimal",
}
"""The keyword of `Command` for each option."""
NAMES = ("command", *KEYWORDS)
MEANT_INSTEAD = {
    "run_timeout": "; for a whole check, use --time-limit",
    "input": "; a table of runs is named without a flag",
    "output": "; for the folder of the report, use --out",
}

command = together(
    click.option(
        "--command",
        metavar="TEXT",
        help='A program to run as the model, as in "sim --rate {rate} --seed {seed}".',
    ),
    click.option(
        "--input",
        metavar="FILE",
        help="A template of the file that it reads, with {rate} and {seed} in it. Each run gets "
        "a filled-in copy, {input}, in a folder of its own.",
    ),
    click.option(
        "--output",
        metavar="FILE",
        help="The file that it writes its result to, {output}.  [default: what it prints]",
    ),
    click.option(
        "--pattern",
        metavar="REGEX",
        help=r'Where its result is, as in "Total cost = (\S+)".',
    ),
    click.option(
        "--output-decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark of its result, if that is in doubt.",
    ),
    click.option(
        "--run-timeout",
        type=float,
        metavar="SECONDS",
        help="The longest that one run of it may take.",
    ),
)


def given_program(settings: dict[str, Any]) -> Any:
    """The `Command` that these options describe, or None. Uses up their settings."""
    template = settings.pop("command")
    given = {name: value for name in KEYWORDS if (value := settings.pop(name)) is not None}
    if template is None:
        for name in given:
            flag = "--" + name.replace("_", "-")
            raise click.UsageError(f"{flag} needs --command{MEANT_INSTEAD.get(name, '')}")
        return None
    from problems.functions.command import Command

    return Command(template, **{KEYWORDS[name]: value for name, value in given.items()})
