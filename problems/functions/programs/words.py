"""A command's text as a program's arguments, and values as the text that stands for them."""

import enum
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from problems.errors import InputError

PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|\{([A-Za-z_]\w*)\}")
SHELL_WORDS = {"|", "||", "&&", ">", ">>", "<", "2>", "2>&1"}
ON_WINDOWS = sys.platform == "win32"


def split(command: str) -> list[str]:
    if not isinstance(command, str):
        raise InputError(f"a command must be text, not {command!r}")
    guarded = re.sub(r'(\\+)("?)', _hidden, command) if ON_WINDOWS else command
    try:
        words = [word.replace("\0", "\\") for word in shlex.split(guarded)]
    except ValueError as error:
        raise InputError(f"cannot read the command {command!r}: {str(error).lower()}") from None
    if piping := [word for word in command.split() if word in SHELL_WORDS and word in words]:
        raise InputError(
            f"the command is not run in a shell, so {piping[0]} would only be an argument; put the "
            "steps in a script, and run that"
        )
    return words


def _hidden(found: re.Match[str]) -> str:
    """Hides backslashes from `shlex`. On Windows they escape only before a double quote."""
    pairs, odd = divmod(len(found[1]), 2)
    return "\0" * pairs + "\\" * odd + '"' if found[2] else "\0" * len(found[1])


def joined(words: Sequence[str]) -> str:
    """As they would be typed on this system."""
    return " ".join(map(_quoted_for_windows, words)) if ON_WINDOWS else shlex.join(words)


def _quoted_for_windows(word: str) -> str:
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # Backslashes are doubled only before a quote, the closing one included.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '\\"') + '"'


def placeholders(text: str) -> list[str]:
    return [name for _, name in PLACEHOLDER.findall(text) if name]


def filled(text: str, values: Mapping[str, Any]) -> str:
    return PLACEHOLDER.sub(lambda found: found[1] or written(values[found[2]]), text)


def written(value: Any) -> str:
    """Exactly, and with no exponent: argparse would take -2.5e-07 for an option.

    >>> written(-2.5e-07), written(2.0), written(2)
    ('-0.00000025', '2.0', '2')
    """
    if isinstance(value, enum.Enum) and not isinstance(value, enum.ReprEnum):
        return value.name
    is_real = isinstance(value, float | np.floating)
    return np.format_float_positional(value, trim="0") if is_real else str(value)
