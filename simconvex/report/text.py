"""The pieces of every summary: labelled rows, points and numbers as text."""

import math
import shlex
import shutil
import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

from problems.functions.parameters import numbered
from problems.regions.choice import Choice
from problems.regions.coordinates import Choices, shown

WIDEST, LABEL_WIDTH = 100, 14
MOST_LABELLED = 8


class Row(NamedTuple):
    """A labelled fact."""

    label: str
    text: str
    more: tuple[str, ...] = ()
    """Further lines."""
    to_copy: str | None = None
    """A command or a path, which must stay on one line."""


def laid_out(paragraphs: list[str], rows: Iterable[Row]) -> str:
    width = max(50, min(WIDEST, shutil.get_terminal_size((WIDEST, 0)).columns))
    lines, indent = (
        [textwrap.fill(paragraph, width) + "\n" for paragraph in paragraphs],
        " " * LABEL_WIDTH,
    )
    for row in rows:
        first = row.label.ljust(LABEL_WIDTH - 1) + " "
        for text in filter(None, (row.text, *row.more)):
            lines.append(textwrap.fill(text, width, initial_indent=first, subsequent_indent=indent))
            first = indent
        if row.to_copy is not None:
            lines.append(first + row.to_copy)
    return "\n".join(lines)


def bounds_option(bounds: Any, *, knows_dim: bool = False) -> str:
    """One pair can stand for all only if the model knows its own number of variables."""
    if isinstance(bounds, dict):
        named = (f"{name}={bounds_option([pair])}" for name, pair in bounds.items())
        return shlex.quote(",".join(named))
    pairs = list(map(span_text, bounds))
    return pairs[0] if knows_dim and len(set(pairs)) == 1 else ",".join(pairs)


def span_text(span: tuple[float, float] | range | Choice) -> str:
    """One variable's part of --bounds."""
    if isinstance(span, Choice):
        labels = [span.labels[k] for k in span.in_use]
        return "/".join(labels) + "/" * (len(labels) == 1)
    if isinstance(span, range):
        return f"{span[0]}:{span[-1]}:{span.step}"
    return f"{span[0]:.15g}:{span[1]:.15g}"


def verdict_words(verdict: str, concave: bool) -> str:
    return verdict.replace("_", " ").replace("convex", "concave" if concave else "convex")


def interval_text(interval: tuple[float, float]) -> str:
    """To the digits that its width leaves any meaning in."""
    if is_constant(interval):
        return f"always {interval[0]:.6g}"
    width = interval[1] - interval[0]
    low, high = (f"{to_three_digits_of(float(end), 10 * width):.13g}" for end in interval)
    return f"95% interval {low} to {high}"


def is_constant(interval: tuple[float, float]) -> bool:
    return interval[1] - interval[0] <= 1e-12 * abs(interval[0])


def point_text(values: Iterable[float], digits: int = 10, choices: Choices = ()) -> str:
    return "(" + ", ".join(shown(values, choices, digits)) + ")"


def labelled(point: str, variables: list[str]) -> str:
    """A `point_text` with its variables' names, if they have real ones."""
    if len(variables) > MOST_LABELLED or variables == numbered(len(variables)):
        return point
    values = point.strip("()").split(", ")
    return "(" + ", ".join(map("{}={}".format, variables, values)) + ")"


def chance(probability: float | None) -> str:
    """Monte Carlo cannot show that anything is certain."""
    text = "unknown" if probability is None else f"{probability:.3f}"
    return {"1.000": "over 0.999", "0.000": "under 0.001"}.get(text, text)


def rough_point(
    point: Iterable[float], bounds: list[tuple[float, float]], choices: Choices = ()
) -> str:
    """To about a thousandth of each variable's range, which is all that a noisy search can tell."""
    widths = (high - low for low, high in bounds)
    return point_text(map(to_three_digits_of, point, widths), 13, choices)


def to_three_digits_of(value: float, size: float) -> float:
    if not size or value.is_integer():
        return value
    return round(value, 2 - math.floor(math.log10(size))) + 0.0


def warning_lines(warnings: list[str]) -> list[str]:
    return [f"Warning: {warning}" for warning in warnings]


def constraint_row(name: str, text: str) -> Row:
    if name.startswith("limit "):
        return Row("Limit", f"{name.removeprefix('limit ')}: {text}")
    return Row(name.capitalize(), text)
