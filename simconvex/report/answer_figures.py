"""An answer's pictures: its progress with the bound closing on it, and the basins."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from simconvex.report.drawing import BLUE, GREEN, GREY, RED, Figure, literal, panels
from simconvex.results.answer import Answer


def draw_answer(answer: Answer) -> dict[str, Figure]:
    figures = {"progress": _progress(answer)} if answer.progress else {}
    return figures | ({"basins": _basins(answer)} if len(answer.local_optima) > 1 else {})


def _progress(answer: Answer) -> Figure:
    has_bound = bool(answer.bound_progress)
    figure, grid = panels(1 + has_bound, 2, (4.6, 3.2) if has_bound else (7.0, 3.2))
    for axes in grid:
        _curves(axes, answer)
    runs, values = np.transpose(answer.progress)
    _show(grid[0], [*values, *(floor for _, floor in answer.bound_progress[-1:])])
    grid[0].set(ylabel="objective", title="All the way" if has_bound else "")
    if has_bound:
        reach = max(4 * (answer.gap_bound or 0), 1e-9 * abs(answer.value), 1e-12 * np.ptp(values))
        _show(grid[1], [answer.value - reach, answer.value + reach])
        grid[1].set(title="Close up", xlim=(runs[1], None))
    handles, labels = grid[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _curves(axes: Axes, answer: Answer) -> None:
    runs, values = np.transpose([*answer.progress, (answer.simulations, answer.value)])
    axes.step(runs, values, where="post", color=BLUE, label="best point so far")
    if answer.bound_progress:
        runs, floors = np.transpose(
            [*answer.bound_progress, (answer.simulations, answer.bound_progress[-1][1])]
        )
        axes.step(runs, floors, where="post", color=GREEN, label="the best that the optimum can be")
        axes.fill_between(runs, floors, answer.value, step="post", color=GREEN, alpha=0.15, lw=0)
    axes.plot(answer.simulations, answer.value, "*", color=RED, markersize=11, label="answer")
    axes.set_xlabel("runs")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def _show(axes: Axes, values: list[float]) -> None:
    if margin := 0.08 * np.ptp(values):
        axes.set_ylim(min(values) - margin, max(values) + margin)


def _basins(answer: Answer) -> Figure:
    """Their values, and their places as a line each across the variables."""
    figure, (left, right) = panels(2, 2, (4.6, 3.2))
    points = np.array([optimum.x for optimum in answer.local_optima])
    lower, upper = np.transpose(answer.diagnosis.bounds) if answer.diagnosis else (0, 1)
    shares = (points - lower) / np.where(upper > lower, upper - lower, 1)
    for rank, optimum in reversed(list(enumerate(answer.local_optima))):
        colour = GREY if rank else RED
        left.plot([rank + 1] * 2, optimum.interval, color=colour)
        left.plot(rank + 1, optimum.value, "o", color=colour)
        right.plot(shares[rank], "o-", color=colour, markersize=4, linewidth=0.9 if rank else 2)
        right.annotate(
            f"  {rank + 1}", (shares.shape[1] - 1, shares[rank, -1]), color=colour, va="center"
        )
    left.set(
        xlabel="local optimum (1 is the answer)",
        ylabel="objective",
        xticks=range(1, len(points) + 1),
    )
    ticks = range(0, len(answer.variables), 1 + len(answer.variables) // 9)
    right.set_xticks(ticks, [literal(answer.variables[k]) for k in ticks], rotation=30, ha="right")
    right.set(ylabel="place, as a share of the range")
    right.margins(x=0.08)
    return figure
