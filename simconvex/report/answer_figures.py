"""An answer's pictures: its progress with the bound closing on it, and the basins."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from problems.arrays import Floats
from simconvex.report.drawing import BLUE, COLOURS, GREEN, GREY, RED, Figure, literal, panels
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
    figure, (left, right) = panels(2, 2, (4.6, 3.2))
    ranks = range(1, len(answer.local_optima) + 1)
    for rank, optimum in zip(ranks, answer.local_optima, strict=True):
        left.plot([rank, rank], optimum.interval, color=_colour(rank))
        left.plot(rank, optimum.value, "o", color=_colour(rank))
    left.set(xlabel="local optimum (1 is the answer)", ylabel="objective", xticks=ranks)
    points = np.array([optimum.x for optimum in answer.local_optima])
    bounds = np.array(answer.diagnosis.bounds if answer.diagnosis else [(0, 1)])
    names = [literal(name) for name in answer.variables]
    (_map if len(names) == 2 else _profiles)(right, points, bounds, names)
    return figure


def _colour(rank: int) -> str:
    return RED if rank == 1 else COLOURS[1:4][rank % 3] if rank < 5 else GREY


def _map(axes: Axes, points: Floats, bounds: Floats, names: list[str]) -> None:
    for rank, point in enumerate(points, 1):
        axes.plot(*point, "o", color=_colour(rank))
        axes.annotate(f"  {rank}", tuple(point), color=_colour(rank), va="center")
    axes.update_datalim(bounds.T)
    axes.set(xlabel=names[0], ylabel=names[1])


def _profiles(axes: Axes, points: Floats, bounds: Floats, names: list[str]) -> None:
    """A line across the variables for each point, in its colour."""
    width = np.ptp(bounds, axis=1)
    for rank, shares in enumerate((points - bounds[:, 0]) / np.where(width > 0, width, 1), 1):
        axes.plot(
            shares,
            "o-",
            color=_colour(rank),
            markersize=4,
            lw=2 if rank == 1 else 0.9,
            zorder=-rank,
        )
    ticks = range(0, len(names), 1 + len(names) // 9)
    axes.set_xticks(ticks, [names[k] for k in ticks], rotation=30, ha="right")
    axes.set(ylabel="place, as a share of the range")
