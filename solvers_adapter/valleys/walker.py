"""A cheap local search, of which many can run side by side: Kelley's implicit filtering.

It takes differences across its whole radius, so ripples and noise hardly turn it, and it reaches
the faces of the region. It finds the floor of a valley, and leaves the last digits to a solver.
"""

import contextlib

import numpy as np
from scipy.optimize import minimize

from problems.arrays import Floats
from solvers_adapter.valleys.ground import Ground

WIDE, NARROW, FINEST = 0.1, 0.03, 0.012
"""Radii, as shares of each range: from a random start; within a basin; and where it has settled."""
LONGEST_STEP, STEP_LENGTHS = 2.0, np.array([[0.4], [1.0], [2.0]])
"""In radii; and the multiples of a step that are tried."""
USUAL_STEPS, MOST_STEPS = 6, 20
CRAWL, MOST_CRAWL = 30, 150
"""Points for each variable, and in all."""


def runs_for_a_step(ground: Ground) -> int:
    return (2 * ground.region.dim + len(STEP_LENGTHS)) * ground.depth


class Walker:
    def __init__(
        self, ground: Ground, x: Floats, radius: float, normal: Floats | None = None
    ) -> None:
        """Given a `normal`, in unit coordinates, it keeps to the plane through `x` across that."""
        self._ground, self._region, self._normal = ground, ground.region, normal
        self.trail, self._origin = [x], self._region.to_unit(x)
        self._moving = np.arange(self._region.dim)
        if normal is not None:
            self._moving = np.delete(self._moving, np.abs(normal).argmax())
        self.wake(radius)

    @property
    def x(self) -> Floats:
        return self.trail[-1]

    @property
    def height(self) -> float:
        return float(self._ground.heights(self.x[None])[0])

    @property
    def has_settled(self) -> bool:
        return self._radius < FINEST or self._steps >= MOST_STEPS or not len(self._moving)

    def wake(self, radius: float) -> None:
        self.widest = self._radius = radius
        self._steps = 0
        self._last: tuple[Floats, Floats, Floats] | None = None

    def stencil(self) -> Floats:
        """Its own point, and then those forwards and backwards along each variable."""
        moves = np.diag(self._reach)
        self._stencil = np.vstack([self.x, self._placed(np.vstack([moves, -moves]))])
        return self._stencil

    def trials(self) -> Floats:
        """Along a quasi-Newton step, once the stencil has been run."""
        heights, units = self._ground.heights(self._stencil), self._units(self._stencil)
        ahead, behind = (np.abs(own.diagonal()) for own in np.split(units[1:] - units[0], 2))
        up, down = np.split(heights[1:] - heights[0], 2)
        span = np.maximum(ahead + behind, 1e-12)
        slope, is_inside = (up - down) / span, (ahead > 0) & (behind > 0)
        bends = 2 * (up / ahead.clip(1e-12) + down / behind.clip(1e-12)) / span * is_inside
        least = np.abs(slope).max() / (LONGEST_STEP * self._reach) / 10 + 1e-300
        curvature = self._curvature(units[0], slope, np.maximum(bends, least))
        free = np.flatnonzero(np.where(slope > 0, behind, ahead) > 0)
        step = np.zeros(len(slope))
        if slope[free].any():
            step[free] = -np.linalg.lstsq(curvature[np.ix_(free, free)], slope[free], None)[0]
        step /= max(1.0, np.abs(step / self._reach).max() / LONGEST_STEP)
        self._trials = self._placed(STEP_LENGTHS * step)
        return self._trials

    def move(self) -> None:
        """To the lowest point tried. The radius follows the length of the move."""
        points = np.vstack([self._stencil, self._trials])
        best = points[self._ground.heights(points).argmin()]
        length = float(self._ground.distances(best, self.x)) / self._radius
        is_onward = length > 1.01 or (length > 0.99 and self._steps < USUAL_STEPS)
        factor = min(length, 1.5) if is_onward else 0.5 if length else 0.3
        self._radius, self._steps = min(self._radius * factor, self.widest), self._steps + 1
        if length:
            self.trail.append(best)

    def crawl(self, level: float) -> None:
        """On, by Nelder and Mead's simplex, until it is as low as `level` or stalls again. A crease
        that runs across the variables stops every step along them."""
        count, tried = len(self._moving), [self.x]

        def height(move: Floats) -> float:
            tried.append(self._placed(move[None])[0])
            if (found := float(self._ground.heights(tried[-1][None])[0])) <= level:
                raise StopIteration
            return found

        if count > 1 and self.height > level:
            sizes = np.maximum(NARROW, 1 / self._region.steps[self._moving])
            corners = np.diag(sizes * np.where(self._units(self.x) < 0.5, 1, -1))
            options = {"initial_simplex": np.vstack([0 * sizes, corners]), "adaptive": True}
            options |= {"maxfev": min(CRAWL * count, MOST_CRAWL), "xatol": 1e-3, "fatol": np.inf}
            with contextlib.suppress(StopIteration):
                minimize(height, 0 * sizes, method="Nelder-Mead", options=options)
            self.trail.append(tried[self._ground.heights(np.array(tried)).argmin()])

    @property
    def _reach(self) -> Floats:
        return np.maximum(self._radius, 1 / self._region.steps[self._moving])

    def _units(self, points: Floats) -> Floats:
        return self._region.to_unit(points)[..., self._moving]

    def _curvature(self, here: Floats, slope: Floats, bends: Floats) -> Floats:
        """The stencil gives the diagonal, and the last move the rest, by a BFGS update."""
        matrix = np.diag(bends)
        if self._last is not None:
            there, slope_there, before = self._last
            sizes = np.sqrt(bends / before.diagonal())
            matrix = before * np.outer(sizes, sizes)
            move, change = here - there, slope - slope_there
            if move @ change > 1e-3 * move @ (pushed := matrix @ move) > 0:
                matrix += np.outer(change, change / (move @ change))
                matrix -= np.outer(pushed, pushed / (move @ pushed))
        is_sound = np.isfinite(matrix).all() and (matrix.diagonal() > 0).all()
        self._last = (here, slope, matrix) if is_sound and slope.any() else None
        return matrix if is_sound else np.diag(bends)

    def _placed(self, moves: Floats) -> Floats:
        region, normal = self._region, self._normal
        units = np.tile(region.to_unit(self.x), (len(moves), 1))
        units[:, self._moving] = (units[:, self._moving] + moves).clip(0, 1)
        if normal is None:
            return region.pull(self.x, units)
        k = np.abs(normal).argmax()
        units[:, k] -= (units - self._origin) @ normal / normal[k]
        points = region.pull(self.x, units)
        is_off = np.abs((region.to_unit(points) - self._origin) @ normal) > np.abs(normal) @ (
            0.5 / region.steps
        )
        return np.where(is_off[:, None], self.x, points)


def step_together(ground: Ground, walkers: list[Walker]) -> None:
    """One step of each, in two batches of runs."""
    ground.heights(np.vstack([own.stencil() for own in walkers]))
    ground.heights(np.vstack([own.trials() for own in walkers]))
    for own in walkers:
        own.move()


def settled(ground: Ground, x: Floats) -> Walker:
    """One that has gone from `x` to the bottom of its own valley, in short steps."""
    walker = Walker(ground, x, NARROW)
    while not walker.has_settled:
        step_together(ground, [walker])
    return walker
