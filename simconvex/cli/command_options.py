"""The options that describe an outside program as the model."""

from typing import Any

import click

from simconvex.cli.options import together

NAMES = ("command", "run_timeout")

command = together(
    click.option(
        "--command",
        metavar="TEXT",
        help='A program to run as the model, as in "sim --rate {rate} --seed {seed}".',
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
    template, timeout = settings.pop("command"), settings.pop("run_timeout")
    if template is None:
        if timeout is not None:
            raise click.UsageError(
                "--run-timeout needs --command; for a whole check, use --time-limit"
            )
        return None
    from problems.functions.command import Command

    return Command(template, timeout)
