"""Progress on standard error, and results on standard output."""

import contextlib
import io
import json
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click

from problems.errors import InputError
from simconvex.report.progress import drawn_bar

REQUIREMENT_NOT_MET, BAD_INPUT, FAILED, INTERRUPTED = 1, 2, 3, 130


def tolerate_any_letter() -> None:
    """A user's names may hold letters that the console lacks, as cp1252 lacks Greek ones."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def exit_status(error: BaseException) -> int:
    return BAD_INPUT if isinstance(error, InputError) else FAILED


def explained(error: BaseException, message: str | None = None) -> str:
    """On one line, with any notes that were added on the way up."""
    return " ".join(". ".join([message or str(error), *getattr(error, "__notes__", ())]).split())


@contextlib.contextmanager
def progress_bar(total: int, unit: str) -> Iterator[Callable[[str, int], None]]:
    """Yields a function of (stage, amount done). It draws only on a terminal.

    Meanwhile whatever a model prints goes to standard error, so that results stay parseable.
    """
    with _stdout_to_stderr():
        if sys.stderr.isatty():
            with drawn_bar(total, unit) as update:
                yield update
        else:
            yield lambda stage, done: None


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    # The descriptor too, for compiled code and worker processes.
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def print_json(content: dict[str, Any]) -> None:
    click.echo(json.dumps(content, allow_nan=False))
