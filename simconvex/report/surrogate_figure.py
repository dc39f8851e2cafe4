"""A surrogate as a curve, as contours or as slices through its optimum, beside its fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from simconvex.report.drawing import BLUE, GREY, ORANGE, RED, Figure, literal, panels
from solvers_adapter.surrogate.surface import Surrogate

MOST_SLICES = 14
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
    if len(varying) > 2:
        slices = {k: _slice(surrogate, k) for k in varying}
        shown = sorted(sorted(slices, key=lambda k: -np.ptp(slices[k][1]))[:MOST_SLICES])
        columns = 5 if len(shown) > 7 else 4 if len(shown) > 5 else 3 if len(shown) > 3 else 4
        figure, (*grid, fit) = panels(len(shown) + 1, columns, (9.4 / columns, 9.4 / columns))
        for axes, k in zip(grid, shown, strict=True):
            axes.plot(*slices[k], color=BLUE)
            axes.plot(surrogate.optimum[k], surrogate.optimal_value, **OPTIMUM, label="optimum")
            axes.set_xlabel(literal(names[k]))
            axes.xaxis.set_major_locator(MaxNLocator(3))
            if axes is not grid[0]:
                axes.sharey(grid[0])
        for axes in grid[::columns]:
            axes.set_ylabel(output)
        grid[0].autoscale()
    else:
        figure, (axes, fit) = panels(2, 2, (4.4, 3.4))
        draw = _curve if len(varying) == 1 else _contours
        draw(axes, surrogate, varying, output)
        axes.set_xlabel(literal(names[varying[0]]))
        axes.locator_params(nbins=5)
        axes.set_ylabel(literal(names[varying[1]]) if varying[1:] else output)
    _fit(fit, surrogate)
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _slice(surrogate: Surrogate, k: int) -> tuple[np.ndarray, np.ndarray]:
    region, points = surrogate.subject.region, np.tile(surrogate.optimum, (200, 1))
    points[:, k] = np.linspace(region.lower[k], region.upper[k], len(points))
    return points[:, k], surrogate.predict(points)


def _curve(axes: Axes, surrogate: Surrogate, varying: list[int], output: str) -> None:
    (k,) = varying
    axes.plot(surrogate.points[:, k], surrogate.observed.means, ".", color=GREY, markersize=5)
    axes.plot(*_slice(surrogate, k), color=BLUE, label="surrogate")
    axes.plot(surrogate.optimum[k], surrogate.optimal_value, **OPTIMUM, label="optimum")


def _contours(axes: Axes, surrogate: Surrogate, varying: list[int], output: str) -> None:
    region, size = surrogate.subject.region, 120
    grid = np.meshgrid(*(np.linspace(region.lower[k], region.upper[k], size) for k in varying))
    points = np.tile(surrogate.optimum, (size**2, 1))
    points[:, varying] = np.reshape(grid, (2, -1)).T
    heights = surrogate.predict(points).reshape(size, size)
    if np.ptp(heights):
        axes.figure.colorbar(axes.contourf(*grid, heights, 14, cmap="viridis"), label=output)
    axes.plot(*surrogate.points[:, varying].T, ".", color="white", markersize=2.5, alpha=0.8)
    axes.plot(*surrogate.optimum[varying], **OPTIMUM, label="optimum")


def _fit(axes: Axes, surrogate: Surrogate) -> None:
    observed = surrogate.observed
    fitted = surrogate.predict(surrogate.points)
    axes.axline((fitted[0], fitted[0]), slope=1, color=GREY, linewidth=0.8)
    axes.plot(observed.means, fitted, ".", color=GREY, markersize=5, label="fitted points")
    if len(observed.held_out):
        axes.plot(
            observed.held_out,
            observed.predicted,
            "o",
            color=ORANGE,
            markersize=4,
            label="points held out",
        )
    axes.set(xlabel="simulated mean", ylabel="surrogate")
    axes.xaxis.set_major_locator(MaxNLocator(4))
