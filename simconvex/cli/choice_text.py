"""Choices on the command line: fifo/edd in --bounds, and their values in a point."""

import re
from typing import Any

import click

from problems.errors import InputError
from simconvex.cli import options

CONSTANTS = {"True": True, "False": False, "None": None}
WHOLE = r"-?(0|[1-9]\d*)"
"""A leading zero makes a code such as 007, which stays as it was typed."""


def choice(text: str) -> Any:
    """A single value is written with a slash after it."""
    from problems.regions.choice import Choice

    words = [word.strip() for word in text.strip().removesuffix("/").split("/")]
    if not all(words):
        raise InputError(
            f"--bounds {text} has an empty choice; write them as in fifo/edd or 2/4/16"
        )
    return Choice(*map(value, words))


def value(word: str) -> Any:
    if re.fullmatch(WHOLE, word):
        return int(word)
    if re.fullmatch(rf"({WHOLE}(\.\d*)?|-?\.\d+)([eE][-+]?\d+)?", word):
        return float(word)
    return CONSTANTS.get(word, word)


def point(context: click.Context, option: click.Parameter, text: str | None) -> list | dict | None:
    """In order or by name. Without a choice in --bounds, which is read first, all are numbers."""
    if text is None:
        return None
    bounds = context.params.get("bounds") or ()
    entries = bounds.values() if isinstance(bounds, dict) else bounds
    parts = [part.rpartition("=") for part in text.strip("()[] ").split(",")]
    names, words = ([part[k].strip() for part in parts] for k in (0, 2))
    if any(names) and (not all(names) or len(set(names)) < len(names)):
        raise InputError(
            f"{option.opts[0]} {text!r} must give each value a name of its own, or none any"
        )
    if all(isinstance(entry, tuple | range) for entry in entries):
        values = options.numbers(context, option, ",".join(words) if any(names) else text) or []
    else:
        values = list(map(value, words))
    return dict(zip(names, values, strict=True)) if any(names) else values
