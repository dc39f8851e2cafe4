"""The trust region: a centre, and a radius for each variable."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats
from problems.study import Study
from solvers_adapter.models.subproblem import lowest_step

FRACTION_TO_BOUND, NEAR_BOUND = 0.8, 0.05
"""Many models blow up at a bound. So a step goes only this share of the way to one, unless it is
within so many radii."""
DRAWS = 40
"""Of random solutions. They give the quartiles to about a fifth."""
FINEST = 1e-9
"""Of the centre's own size. Over a smaller radius, rounding would swamp the differences."""
EXTREME = 1e60
"""Radii stay within this factor of the variable's scale, so that no square of one overflows."""
MOST_ROUNDED_IN_TURN = 10
"""Whole-number variables. Each costs one more quadratic program."""
SHORTENINGS = (1, 0.9, 0.5, 0.1)
"""Of a step, tried in turn until its rounded end meets the constraints."""
NEAR_ENOUGH = 0.01
"""Of the smallest radius: a step that crosses a curved constraint by less is only drawn back."""

Limits = tuple[Floats, Floats]
Solver = Callable[[Limits, tuple[Floats, Floats]], Floats]
"""The best step within limits and faces, all in radii."""


@dataclass
class Box:
    study: Study
    centre: Floats
    radii: Floats
    recommends: bool = True
    """Whether each move is also the solver's answer so far."""

    @classmethod
    def initial(cls, study: Study) -> "Box":
        """As wide as the problem's random solutions scatter, which gives each variable's units."""
        centre, draws = (
            study.domain.reduced(study.start),
            study.random_points(DRAWS)[:, study.domain.free],
        )
        width, scatter = study.domain.upper - study.domain.lower, np.zeros(len(centre))
        if len(draws):
            scatter = np.subtract(*np.quantile(draws, [0.75, 0.25], axis=0)) / 2
        radii = np.maximum(np.nan_to_num(scatter), np.abs(centre) / 4)
        radii = np.where(radii > 0, radii, np.where(np.isfinite(width), width, 1.0))
        box = cls(study, centre, np.minimum(radii, width / 4))
        box.scale(1.0)
        return box

    @property
    def least_radii(self) -> Floats:
        domain = self.study.domain
        return np.where(domain.integer, 1.0, FINEST * np.abs(self.centre) + domain.scale / EXTREME)

    def scale(self, factors: Floats | float) -> None:
        domain = self.study.domain
        most = np.minimum((domain.upper - domain.lower) / 2, EXTREME * domain.scale)
        self.radii = np.maximum(np.minimum(self.radii * factors, most), self.least_radii)

    def limits(self, reach: float) -> Limits:
        """How far a step may go each way, in radii."""
        lower, upper = self.study.domain.lower, self.study.domain.upper
        room = np.array([self.centre - lower, upper - self.centre]) / self.radii
        down, up = np.minimum(np.where(room > NEAR_BOUND, FRACTION_TO_BOUND * room, room), reach)
        return -down, up

    def faces(self) -> tuple[Floats, Floats]:
        """Unit normals, and how far the centre is from each, in radii."""
        domain = self.study.domain
        normals = domain.normals * self.radii
        lengths = np.linalg.norm(normals, axis=1)
        room = np.maximum(domain.offsets - domain.normals @ self.centre, 0)
        return normals / lengths[:, None], room / lengths

    def relaxed(self, solver: Solver, limits: Limits) -> Floats:
        """The feasible point that `solver` picks, which may have fractions."""
        domain = self.study.domain

        def solved() -> Floats:
            return self.centre + solver(limits, self.faces()) * self.radii

        near = NEAR_ENOUGH * float((self.radii / domain.scale).min())
        return (
            domain.feasible_choice(solved, 2 * len(self.radii), near) if domain.is_cut else solved()
        )

    def best(self, solver: Solver, reach: float) -> Floats:
        """The same, with whole numbers rounded in turn so that the rest can make up for each."""
        down, up = limits = self.limits(reach)
        z = self.relaxed(solver, limits)
        for k in np.flatnonzero(self.study.domain.integer)[: MOST_ROUNDED_IN_TURN * (len(z) > 1)]:
            down[k] = up[k] = (z[k].round() - self.centre[k]) / self.radii[k]
            z = self.relaxed(solver, limits)
        return self._rounded(z)

    def point(self, step: Floats) -> Floats:
        """The allowed point nearest to a step, in radii, from the centre."""
        domain, z = self.study.domain, self.centre + step * self.radii
        if not domain.is_cut or domain.allows(self._whole(z)):
            return self._rounded(z)

        def nearest(limits: Limits, faces: tuple[Floats, Floats]) -> Floats:
            return lowest_step(np.zeros(1), -step[None], np.eye(len(step)), limits, faces)[0]

        return self.best(nearest, 2 * float(np.abs(step).max()))

    def steps(self, points: Floats) -> Floats:
        """From the centre, in radii. The points may have all the variables, or the free ones."""
        is_whole = points.shape[-1] > len(self.centre)
        return (
            (points[..., self.study.domain.free] if is_whole else points) - self.centre
        ) / self.radii

    def gradients(self, slopes: Floats) -> Floats:
        """In all the variables, from rows of slopes for a step in radii."""
        gradients = np.zeros((len(slopes), len(self.study.start)))
        gradients[:, self.study.domain.free] = slopes / self.radii
        return gradients

    def move(self, z: Floats) -> None:
        self.centre = z
        if self.recommends:
            self.study.recommend(z)

    def _whole(self, z: Floats) -> Floats:
        study = self.study
        return np.where(study.domain.integer, z.round(), z).clip(
            study.domain.lower, study.domain.upper
        )

    def _rounded(self, z: Floats) -> Floats:
        for kept in SHORTENINGS:
            x = self._whole(z if kept == 1 else self.centre + kept * (z - self.centre))
            if self.study.domain.allows(x):
                return x
        return self.centre
