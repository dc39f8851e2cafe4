"""The bound where every replication is itself convex: tangents are laid round the answer."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.floors import NEAR_A_FACE
from solvers_adapter.bound.result import Bound
from solvers_adapter.bound.tangent_program import TangentProgram
from solvers_adapter.models.cuts import Cut
from solvers_adapter.models.subproblem import lowest_step
from solvers_adapter.solvers.slopes import STEP, Slopes, updated_hessian

FEWEST_REPLICATIONS_FOR_TANGENTS = 12
"""With fewer, their standard error is itself too uncertain to rest a bound on."""
TANGENTS_PER_VARIABLE, MORE_TANGENTS = 3.5, 4
"""One more than the variables would just surround the answer; the rest close in on it."""
ALIKE = 3
"""Where CRN cancels all the noise, this many times the tangents are worth the replications."""
PILOT_DISTANCES = (0.003, 0.01, 0.03, 0.1, 0.1, 0.3, 0.3, 1, 1, 1)
"""Of the way to a random point of the region."""
PILOT_REPLICATIONS, PILOT_TANGENTS = 8, (0, 3, 7)
"""Which of those points get a tangent: the nearest, a middling one and a far one."""
TYPICAL_CURVATURE = 0.7
"""A quantile among them. A kink makes the nearest far too high, and the farthest too low."""
JITTER = 1e-4
"""Of the way to a random point. The answer may lie on a kink, where differences mix two slopes."""
LIFT, WIDE_LIFT = 1.0, 10.0
"""Tangents surround the sample's best point where curvature adds this many times its likely gain;
further out if they must hold for every tilt of the weights."""
LEAST_LIFT = 0.003
"""Of the bound so far."""
FLATNESS = 0.001
"""Of the curvature, in the model that says in which direction tangents are most lacking."""
DIPS_ALLOWED = 0.02
"""Of the bound: how far replications may lie below their tangents, on average."""
NEGLIGIBLE = 1e-6
"""Noise this far below the differences between points counts as none; so does a bound this far
below the first."""


def bound_by_tangents(slopes: Slopes, z: Floats, risk: float) -> Bound | None:
    """None if the runs are too few, or show a replication that is not convex."""
    study, dim = slopes.study, len(z)
    pilot_runs = PILOT_REPLICATIONS * (len(PILOT_DISTANCES) + len(PILOT_TANGENTS) * slopes.cost)
    if study.remaining < pilot_runs + FEWEST_REPLICATIONS_FOR_TANGENTS * (dim + 3) * slopes.cost:
        return None
    if (pilot := _pilot(slopes, z)) is None:
        return None
    tangents, curvature = TANGENTS_PER_VARIABLE * dim + MORE_TANGENTS, pilot.curvature
    count = max(
        FEWEST_REPLICATIONS_FOR_TANGENTS, int(study.remaining / (tangents * slopes.cost + 1))
    )
    return _Tangents(
        slopes, z, count // ALIKE if pilot.is_alike else count, risk, curvature
    ).bound()


class _Pilot(NamedTuple):
    is_alike: bool
    curvature: float
    """Typical, in widths of the region."""


def _pilot(slopes: Slopes, z: Floats) -> _Pilot | None:
    """A few replications at points near and far. None if one lies below a tangent of its own."""
    study = slopes.study
    ends = study.domain.reduced(study.random_points(len(PILOT_DISTANCES)))
    points = z + np.array(PILOT_DISTANCES)[:, None] * (ends - z)
    points = np.array([study.domain.drawn_in(point) for point in points])
    replications = study.fresh(PILOT_REPLICATIONS)
    losses = study.sample(points, replications).T
    cuts = []
    for k in PILOT_TANGENTS:
        cuts.append(slopes.at(points[k], replications))
        if any((cuts[-1].lifts(*pair) < 0).any() for pair in zip(points, losses, strict=True)):
            return None
    squares = (((points - points[0]) / study.domain.scale) ** 2).sum(axis=1)[1:]
    lifts = np.array([cuts[0].lifts(*pair).mean() for pair in zip(points, losses, strict=True)])[1:]
    curvature = np.quantile(2 * lifts / np.maximum(squares, 1e-12), TYPICAL_CURVATURE)
    is_alike = np.ptp(losses - losses[0], axis=1).max() <= NEGLIGIBLE * np.ptp(losses.mean(axis=1))
    return _Pilot(bool(is_alike), float(curvature or np.abs(losses).max() or 1.0))


class _Tangents:
    def __init__(
        self, slopes: Slopes, z: Floats, count: int, risk: float, curvature: float
    ) -> None:
        self.slopes, self.study, self.z, self.count = slopes, slopes.study, z, count
        self.replications = self.study.fresh(count)
        self.losses = self.study.sample(z, self.replications)
        self.cuts = [self._cut(z)]
        self.program = TangentProgram(self.study.domain, z, self.losses, self.cuts[0], risk)
        self._dips, self._curvature = np.zeros(count), curvature

    def bound(self) -> Bound | None:
        study, program = self.study, self.program
        weights, history = program.starts[0], list[tuple[int, float]]()
        while study.remaining >= self.count * self.slopes.cost:
            starts = [weights, program.starts[len(self.cuts) % len(program.starts)]][
                : len(program.starts)
            ]
            gain, weights = max(map(program.worst, starts), key=lambda found: found[0])
            history.append((study.spent, gain))
            if gain <= NEGLIGIBLE * history[0][1]:
                break
            self._add(self._cut(self._next_point(weights, gain)))
            # One may be a difference that straddled a kink.
            if np.sort(self._dips)[:-1].mean() > DIPS_ALLOWED * gain:
                return None
        gain = max(0.0, *(program.worst(start)[0] for start in (weights, *program.starts)))
        # The last term is what a difference's own step can tilt a tangent by.
        history.append((study.spent, gain + float(self._dips.mean()) + STEP * self._curvature))
        # Earlier searches for the worst point were less thorough, so none may end below a later.
        closing = np.maximum.accumulate([gain for _, gain in reversed(history)])[::-1].tolist()
        return Bound(
            "gradients" if self.slopes.scale is None else "differences",
            list(zip([runs for runs, _ in history], closing, strict=True)),
            self.losses,
        )

    def _next_point(self, weights: Floats, gain: float) -> Floats:
        """From the sample's best point so far: a Newton step, or one as long as `LIFT` asks."""
        domain, (heights, slopes) = self.study.domain, self.program.planes(weights)
        places = (np.array([cut.point for cut in self.cuts]) - self.z) / domain.scale
        values = heights + (slopes * places).sum(axis=1)
        best, hessian = int(values.argmin()), self._hessian(places, slopes)
        centre, heights = self.cuts[best].point, heights + slopes @ places[best] - values[best]
        limits = (domain.lower - centre) / domain.scale, (domain.upper - centre) / domain.scale

        def lowest() -> Floats:
            faces = domain.normals * domain.scale, domain.offsets - domain.normals @ centre
            return (
                centre
                + lowest_step(heights, slopes, FLATNESS * hessian, limits, faces)[0] * domain.scale
            )

        way = (domain.feasible_choice(lowest, near=NEAR_A_FACE) - centre) / domain.scale
        scatter = self.cuts[best].slopes * domain.scale
        scatter = scatter - scatter.mean(axis=0)
        luck = np.vdot(scatter, np.linalg.solve(hessian, scatter.T).T) / self.count**2 / 2
        bend, fall = way @ hessian @ way or np.inf, -(heights + slopes @ way).max()
        lift = max((WIDE_LIFT if len(self.program.starts) > 1 else LIFT) * luck, LEAST_LIFT * gain)
        return centre + min(1.0, max(fall / bend, np.sqrt(2 * lift / bend))) * way * domain.scale

    def _hessian(self, places: Floats, slopes: Floats) -> Floats:
        hessian: Floats = self._curvature * np.eye(len(self.z))
        for _ in range(2):
            for secant in zip(places[1:] - places[0], slopes[1:] - slopes[0], strict=True):
                hessian = updated_hessian(hessian, *secant)
        return hessian + 1e-9 * hessian.diagonal().max() * np.eye(len(self.z))

    def _cut(self, point: Floats) -> Cut:
        if self.slopes.scale is not None:
            point = point + JITTER * (
                self.study.domain.reduced(self.study.random_points(1)[0]) - point
            )
        return self.slopes.at(self.study.domain.drawn_in(point), self.replications)

    def _add(self, new: Cut) -> None:
        lifts = [new.lifts(self.z, self.losses)]
        for cut in self.cuts:
            lifts += [cut.lifts(new.point, new.losses), new.lifts(cut.point, cut.losses)]
        self._dips = np.maximum(self._dips, -np.min(lifts, axis=0))
        self.cuts.append(new)
        self.program.add(new)
