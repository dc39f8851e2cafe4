"""What all figures share. They are made without pyplot, so they open no window and leak nothing."""

import functools
import io
import math
from typing import Any

import matplotlib.figure
from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#666666"
COLOURS = ("#000000", BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9", "#999933", GREY, "#882255")
DOTS_PER_INCH = 130


class Figure(matplotlib.figure.Figure):
    @functools.cached_property
    def png(self) -> bytes:
        """As it was when first asked for: the page and the folder share one rendering."""
        return image_bytes(self, "png")

    def _repr_png_(self) -> bytes:
        """A notebook then shows it even if pyplot was never imported."""
        return image_bytes(self, "png")


def panels(
    count: int, columns: int, size: tuple[float, float], **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, each of `size` inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(size[0] * columns + 0.4, size[1] * rows + 0.5))
    figure.set_layout_engine("constrained", wspace=0.06)
    grid = figure.subplots(rows, columns, squeeze=False, **shared).ravel().tolist()
    for axes in grid[count:]:
        axes.remove()
    for axes in grid[:count]:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid[:count]


def literal(text: str) -> str:
    """A user's name for something, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def image_bytes(figure: matplotlib.figure.Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=DOTS_PER_INCH)
    return buffer.getvalue()
