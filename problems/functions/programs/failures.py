"""The two ways in which a program gives no result, and how to show what it wrote."""

from problems.functions.returned import RunFailed

LINES_SHOWN, MOST_CHARACTERS = 5, 600


class ProgramMisread(RunFailed):
    """A mistake in the set-up, which neither another attempt nor skipping the run could mend."""


def no_number(fix: str) -> RunFailed:
    """Failures are counted by their first words, so all of this kind share them."""
    return RunFailed("printed no number", fix)


def last_lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()][-LINES_SHOWN:]


def ending(text: str) -> str:
    """The last lines, on one line that is safe for a terminal."""
    tail = " | ".join(last_lines(text))[-MOST_CHARACTERS:]
    return "".join(letter if letter.isprintable() else " " for letter in tail)
