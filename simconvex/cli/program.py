"""Gathers the commands, and turns errors and signals into one line and an exit code."""

import signal
import sys
import time
from collections.abc import Sequence
from typing import NoReturn

import click

from problems.errors import ConvergenceError, InputError, ModelError
from simconvex.cli.bench import bench
from simconvex.cli.check import check
from simconvex.cli.design import design
from simconvex.cli.fit import fit
from simconvex.cli.list_problems import list_problems
from simconvex.cli.sequential import sequential
from simconvex.cli.solve import solve
from simconvex.cli.terminal import (
    BAD_INPUT,
    INTERRUPTED,
    exit_status,
    explained,
    tolerate_any_letter,
)
from simconvex.cli.trade_off import trade_off
from simconvex.version import __version__

SECONDS_TO_CLEAN_UP = 2
_interrupts = [-float("inf")]


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="simconvex")
def simconvex() -> None:
    """Is a stochastic simulation's objective convex? Try: simconvex check SAN-1"""


for command in (check, solve, trade_off, design, fit, list_problems, sequential, bench):
    simconvex.add_command(command)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if arguments is None:  # The process is ours. A batch queue asks it to stop with SIGTERM.
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, _interrupt)
    tolerate_any_letter()
    try:
        sys.exit(simconvex.main(arguments, prog_name="simconvex", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        sys.exit(0)
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "simconvex"
        _fail(f"{error.format_message()} (see {path} --help)", BAD_INPUT)
    except (InputError, ModelError, ConvergenceError) as error:
        _fail(explained(error), exit_status(error))
    except click.Abort as error:
        _fail(explained(error.__cause__ or error, "interrupted"), INTERRUPTED)


def _interrupt(*_: object) -> None:
    """Repeats within a moment are ignored: they would break off the saving of runs."""
    if time.monotonic() > _interrupts[-1] + SECONDS_TO_CLEAN_UP:
        _interrupts.append(time.monotonic())
        raise KeyboardInterrupt


def _fail(message: str, status: int) -> NoReturn:
    click.echo("error: " + " ".join(message.split()), err=True)
    sys.exit(status)
