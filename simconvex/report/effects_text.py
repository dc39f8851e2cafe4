"""What the variables do, as a row of a summary and a table for the page."""

from collections.abc import Iterator
from typing import NamedTuple

from convexity_detector.effects.result import Effect, Effects
from simconvex.report.text import Row

MOST_NAMED, MOST_FLAT_NAMED, MOST_OUTPUTS_NAMED = 5, 3, 3
MOST_IN_A_TABLE = 8
"""Outputs, each of which is a column."""


class Table(NamedTuple):
    outputs: list[str]
    rows: dict[str, list[str]]
    """By variable."""


def effects_rows(effects: Effects) -> Iterator[Row]:
    """None if the runs told nothing."""
    lines = [_line(effects, output) for output in told_outputs(effects)]
    if len(lines) > MOST_OUTPUTS_NAMED:
        lines[MOST_OUTPUTS_NAMED:] = [f"and {len(lines) - MOST_OUTPUTS_NAMED} more in `effects`"]
    if lines:
        yield Row("Effects", lines[0], tuple(lines[1:]))


def effects_table(effects: Effects) -> Table:
    outputs = told_outputs(effects)[:MOST_IN_A_TABLE]
    rows = {
        name: [described(effects.by_output[output][name]) for output in outputs]
        for name in ranked_variables(effects)
    }
    return Table(outputs, rows)


def told_outputs(effects: Effects) -> list[str]:
    """Those of which anything is known."""
    return [
        output
        for output in effects.by_output
        if any(own.label != "unclear" for own in effects.ranked(output).values())
    ]


def ranked_variables(effects: Effects) -> list[str]:
    """By the most that each does to any output."""
    sizes: dict[str, list[float]] = {}
    for output in told_outputs(effects):
        for name, own in effects.ranked(output).items():
            sizes.setdefault(name, []).append(own.size)
    return sorted(sizes, key=lambda name: -max(sizes[name]))


def described(effect: Effect) -> str:
    has_size = effect.label != "flat" and effect.size >= 0.005
    return effect.label + f", {effect.size:.0%}" * has_size


def _line(effects: Effects, output: str) -> str:
    """As in "cost: pace (rises, 40%), staff (valley, 12%); flat in stock"."""
    ranked = effects.ranked(output)
    telling = [name for name, own in ranked.items() if own.label != "flat"]
    parts = [", ".join(f"{name} ({described(ranked[name])})" for name in telling[:MOST_NAMED])]
    if len(telling) > MOST_NAMED:
        parts[0] += f" and {len(telling) - MOST_NAMED} more"
    if flat := [name for name in ranked if name not in telling]:
        few = len(flat) <= MOST_FLAT_NAMED
        parts.append("flat in " + (", ".join(flat) if few else f"{len(flat)} variables"))
    return f"{output}: " + "; ".join(filter(None, parts))
