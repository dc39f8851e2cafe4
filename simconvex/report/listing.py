"""One way to report rows of results: as text, Markdown or JSON."""

import math
from dataclasses import dataclass, field
from typing import Any

from simconvex.results.plain import FORMAT_VERSION, plain

WIDEST_VALUE = 40


@dataclass(frozen=True)
class Listing:
    name: str
    """The JSON key of the rows."""
    rows: list[dict[str, Any]]
    notes: dict[str, Any] = field(default_factory=dict)
    """Facts about the whole table, printed below it."""

    def to_dict(self) -> dict[str, Any]:
        return plain({"format_version": FORMAT_VERSION, self.name: self.rows, **self.notes})

    def as_text(self) -> str:
        return self._with_notes(["  ".join(cells).rstrip() for cells in self._aligned()])

    def as_markdown(self) -> str:
        header, *body = self._aligned()
        rule = ["-" * len(cell) for cell in header]
        return self._with_notes(
            ["| " + " | ".join(cells) + " |" for cells in (header, rule, *body)]
        )

    def _aligned(self) -> list[tuple[str, ...]]:
        columns = []
        for key in dict.fromkeys(key for row in self.rows for key in row):
            values = [row[key] for row in self.rows if row.get(key) is not None]
            if values:
                cells = [key.replace("_", " "), *(_cell(row.get(key)) for row in self.rows)]
                width, numeric = (
                    max(map(len, cells)),
                    all(isinstance(v, int | float) for v in values),
                )
                columns.append(
                    [cell.rjust(width) if numeric else cell.ljust(width) for cell in cells]
                )
        return list(zip(*columns, strict=True))

    def _with_notes(self, lines: list[str]) -> str:
        notes = [f"{key.replace('_', ' ')}: {_cell(value)}" for key, value in self.notes.items()]
        return "\n".join([*lines, "", *notes] if notes else lines)


def _cell(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, float):
        return (
            f"{value:,.0f}" if 1000 <= abs(value) < 1e7 and math.isfinite(value) else f"{value:.3g}"
        )
    text = f"{value:,}" if type(value) is int else str(value)
    return text if len(text) <= WIDEST_VALUE else text[: WIDEST_VALUE - 3] + "..."
