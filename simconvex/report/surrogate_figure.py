"""A surrogate as a curve, as contours or as slices through its optimum, beside its fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter

from simconvex.report.drawing import BLUE, GREY, ORANGE, RED, Figure, literal, panels
from solvers_adapter.surrogate.hull import hull_of
from solvers_adapter.surrogate.surface import MOST_SLICES, Surrogate

MOST_POINTS_DRAWN = 400
WIDE_RATIO = 30
"""A logarithmic axis that spans less may hold too few powers of ten to read it by."""
COLUMNS = {2: 2, 3: 3, 4: 2, 5: 3, 6: 3, 7: 4, 8: 4}
"""By the number of panels; 5 for more."""
OUTLINE: dict[str, Any] = {"markeredgecolor": GREY, "markeredgewidth": 0.3, "alpha": 0.8}
OPTIMUM: dict[str, Any] = {
    "marker": "*",
    "color": RED,
    "markersize": 12,
    "linestyle": "",
    "clip_on": False,
    "zorder": 5,
}


def draw_surrogate(surrogate: Surrogate, names: list[str], output: str) -> Figure:
    region, output = surrogate.subject.region, literal(output)
    varying = np.flatnonzero(region.upper > region.lower).tolist()
    shown, has_map = _shown(surrogate, varying), len(varying) == 2
    columns = COLUMNS.get(count := len(shown) + has_map + 1, 5)
    size = (4.4, 3.4) if columns == 2 else (9.4 / columns, 9.4 / columns)
    figure, (*grid, fit) = panels(count, columns, size)
    for axes, k in zip(grid, shown, strict=False):
        _slice(axes, surrogate, k, is_whole_region=len(varying) == 1)
        axes.set_xlabel(literal(names[k]))
        axes.xaxis.set_major_locator(MaxNLocator(3 if columns > 2 else 5))
        if k in surrogate.logs.places:
            in_logarithms(axes.xaxis)
        if axes is not grid[0]:
            axes.sharey(grid[0])
    for axes in grid[: len(shown) : columns]:
        axes.set_ylabel(output)
    grid[0].autoscale()
    if has_map:
        _contours(grid[-1], surrogate, varying, output)
        grid[-1].set(xlabel=literal(names[varying[0]]), ylabel=literal(names[varying[1]]))
        grid[-1].locator_params(nbins=5)
        for k, axis in zip(varying, (grid[-1].xaxis, grid[-1].yaxis), strict=True):
            if k in surrogate.logs.places:
                in_logarithms(axis)
    _fit(fit, surrogate)
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=4, frameon=False)
    return figure


def in_logarithms(axis: Any) -> None:
    """With plain numbers at its ticks, and few enough of them for a small panel."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_view_interval()
    if high < WIDE_RATIO * low:
        axis.set_major_locator(MaxNLocator(3))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def _between(surrogate: Surrogate, ends: np.ndarray, count: int) -> np.ndarray:
    """Points from one end to the other, evenly spaced as they are drawn."""
    points, places = np.linspace(ends[0], ends[1], count), surrogate.logs.places
    points[:, places] = np.geomspace(ends[0, places], ends[1, places], count)
    return points


def _shown(surrogate: Surrogate, varying: list[int]) -> list[int]:
    """The variables to slice along: those that were simulated, or else those that matter most."""
    if surrogate.slices is not None:
        return np.unique(surrogate.slices.axes).astype(int).tolist()
    if len(varying) == 2:
        return []
    region = surrogate.subject.region
    free, is_table = region.free.tolist(), hull_of(region) is not None
    return sorted(
        sorted(free, key=lambda k: -np.ptp(_line(surrogate, k, is_table)[1]))[:MOST_SLICES]
    )


def _line(surrogate: Surrogate, k: int, across_box: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Through the optimum, as far as the constraints allow, or else across the whole box."""
    region, best = surrogate.subject.region, surrogate.optimum
    ends = np.tile(best, (2, 1))
    ends[:, k] = region.lower[k], region.upper[k]
    if region.anchors is not None and not across_box:
        ends = region.pull(best, region.to_unit(ends))
    elif surrogate.subject.lacks_constraints and surrogate.slices is not None:
        ends = surrogate.slices.points[surrogate.slices.axes == k][[0, -1]]
    points = _between(surrogate, ends, 200)
    return points[:, k], surrogate.predict(points)


def _slice(axes: Axes, surrogate: Surrogate, k: int, *, is_whole_region: bool) -> None:
    if hull_of(surrogate.subject.region) is not None:  # At its edge, little of a line is inside.
        beyond = _line(surrogate, k, across_box=True)
        axes.plot(*beyond, ":", color=GREY, label="extrapolated")
    axes.plot(*_line(surrogate, k), color=BLUE, label="surrogate")
    if (slices := surrogate.slices) is not None:
        own = slices.axes == k
        axes.errorbar(
            slices.points[own, k],
            slices.means[own],
            2 * slices.standard_errors[own],
            fmt="o",
            color="black",
            markersize=3,
            linewidth=0.9,
            label="simulated afresh, ± 2 standard errors",
        )
    elif is_whole_region:
        axes.plot(surrogate.points[:, k], surrogate.observed.means, ".", color=GREY, markersize=5)
    axes.plot(surrogate.optimum[k], surrogate(surrogate.optimum), **OPTIMUM, label="optimum")


def _contours(axes: Axes, surrogate: Surrogate, varying: list[int], output: str) -> None:
    region, size = surrogate.subject.region, 120
    levels = _between(surrogate, np.array([region.lower, region.upper]), size)
    grid = np.meshgrid(*levels.T[varying])
    points = np.tile(surrogate.optimum, (size**2, 1))
    points[:, varying] = np.reshape(grid, (2, -1)).T
    heights = surrogate.predict(points).reshape(size, size)
    if (hull := hull_of(region)) is not None:
        heights[~hull.contains(points).reshape(size, size)] = np.nan
    # Rows on one line leave no area to fill.
    if np.isfinite(heights).sum() > size and np.nanmax(heights) > np.nanmin(heights):
        axes.figure.colorbar(axes.contourf(*grid, heights, 14, cmap="viridis"), label=output)
    axes.plot(*surrogate.points[:, varying].T, ".", color="white", markersize=3.5, **OUTLINE)
    axes.plot(*surrogate.optimum[varying], **OPTIMUM, label="optimum")


def _fit(axes: Axes, surrogate: Surrogate) -> None:
    observed = surrogate.observed
    fitted = surrogate.predict(surrogate.points)
    axes.axline((fitted[0], fitted[0]), slope=1, color=GREY, linewidth=0.8)
    if surrogate.runs is None or not len(observed.held_out):  # A model's are pooled with the fit.
        axes.plot(observed.means, fitted, ".", color=GREY, markersize=5, label="fitted points")
    if len(observed.held_out):
        axes.plot(
            observed.held_out[:MOST_POINTS_DRAWN],
            observed.predicted[:MOST_POINTS_DRAWN],
            "o",
            color=ORANGE,
            markersize=3,
            label="points held out",
        )
    axes.set(xlabel="simulated mean", ylabel="surrogate")
    axes.xaxis.set_major_locator(MaxNLocator(4))
