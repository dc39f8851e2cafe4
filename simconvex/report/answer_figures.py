"""An answer's pictures: its outputs against their limits, its progress, its gap and the basins."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from problems.arrays import Floats
from simconvex.report.drawing import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Figure,
    literal,
    panels,
)
from simconvex.results.answer import Answer
from simconvex.results.outputs import Output

MOST_BOUNDS_SHOWN = 10
"""Times the last. The first few may be so large as to hide it."""
MOST_LIMITS_SHOWN = 12
TONES = {True: GREEN, None: ORANGE, False: RED}


def draw_answer(answer: Answer) -> dict[str, Figure]:
    figures = {"progress": _progress(answer)} if answer.progress else {}
    if limited := [(name, own) for name, own in answer.outputs.items() if own.is_limited]:
        figures["limits"] = _limits(sorted(limited, key=lambda pair: pair[1].met is True))
    return figures | ({"basins": _basins(answer)} if len(answer.local_optima) > 1 else {})


def _limits(limited: list[tuple[str, Output]]) -> Figure:
    """A strip for each, on a scale of its own. What breaks the limit is shaded."""
    limited = limited[:MOST_LIMITS_SHOWN]
    figure, grid = panels(len(limited), 1, (6.0, 0.55))
    for axes, (name, output) in zip(grid, limited, strict=True):
        ends = [*output.interval, *(end for end in output.limits if end is not None)]
        margin = max(0.4 * (max(ends) - min(ends)), 0.1 * max(map(abs, ends))) or 1.0
        edges = min(ends) - margin, max(ends) + margin
        for limit, edge, side in zip(output.limits, edges, ("right", "left"), strict=True):
            if limit is not None:
                axes.axvspan(limit, edge, color=GREY, alpha=0.15, lw=0)
                axes.axvline(limit, color=GREY)
                axes.text(limit, 0.5, f" limit {limit:g} ", ha=side, va="center", color=GREY)
        axes.plot(output.interval, [0, 0], color=TONES[output.met], lw=3)
        axes.plot(output.value, 0, "o", color=TONES[output.met], markersize=8)
        axes.set(xlim=edges, ylim=(-0.6, 1), yticks=[])
        axes.set_ylabel(literal(name[:30]), rotation=0, ha="right", va="center")
        axes.spines["left"].set_visible(False)
    return figure


def _progress(answer: Answer) -> Figure:
    has_bound = bool(answer.bound_progress)
    figure, grid = panels(1 + has_bound, 2, (4.6, 3.2) if has_bound else (7.0, 3.2))
    _values(grid[0], answer)
    if has_bound:
        _gap(grid[1], answer)
    for axes in grid:
        axes.set_xlabel("runs")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    return figure


def _values(axes: Axes, answer: Answer) -> None:
    runs, values = np.transpose([*answer.progress, (answer.simulations, answer.value)])
    axes.step(runs, values, where="post", color=BLUE, label="best point so far")
    axes.plot([answer.simulations] * 2, answer.interval, color=RED)
    axes.plot(
        runs[-1], values[-1], "*", color=RED, markersize=11, label="answer, with its interval"
    )
    axes.set(ylabel=literal(next(iter(answer.outputs))[:30]), title="The value")
    axes.legend(frameon=False)


def _gap(axes: Axes, answer: Answer) -> None:
    """The gap itself, since the value's own error may be far larger than it."""
    runs, floors = np.transpose(answer.bound_progress)
    runs, gaps = np.r_[runs, answer.simulations], np.abs(answer.value - np.r_[floors, floors[-1]])
    axes.step(runs, gaps, where="post", color=GREEN)
    axes.fill_between(runs, 0, gaps, step="post", color=GREEN, alpha=0.15, lw=0)
    axes.set(ylabel="distance from the best value", title="The bound on the answer's gap")
    axes.set_ylim(0, 1.1 * min(gaps.max(), MOST_BOUNDS_SHOWN * gaps[-1]) or 1)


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
