"""Convex quadratics for the loss and for each limit, and their best point in the trust region."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from problems.arrays import Floats
from solvers_adapter.models.box import Box, Limits
from solvers_adapter.models.quadratic import Terms

PENALTY = 100.0
"""For breaking a limit, with each output in units of its own slope. It outweighs any gain."""
MOST_LATTICE_MOVES = 20


@dataclass(frozen=True, eq=False)
class Models:
    """Each gives the change from the box's centre."""

    box: Box
    loss: Terms
    limits: list[Terms]

    def sides(self, z: Floats) -> Floats:
        return np.array([limit(self.box.steps(z)) for limit in self.limits])

    def best(self, levels: Floats, reach: float) -> Floats:
        """Where the loss is least, with `levels` + `sides` at most 0; or else nearest to that."""
        z = self.box.best(lambda *region: self._step(levels, *region), reach)
        return self._on_the_lattice(z, levels) if self.box.study.domain.integer.any() else z

    def _sizes(self) -> Floats:
        sizes = [
            np.linalg.norm(m.slope) + np.abs(m.curvature).max() for m in (self.loss, *self.limits)
        ]
        return np.where(np.array(sizes) > 0, sizes, np.inf)

    def _step(self, levels: Floats, limits: Limits, faces: tuple[Floats, Floats]) -> Floats:
        """The last unknown is by how much the limits are broken."""
        dim, (own, *_), sizes = len(limits[0]), self._sizes(), self._sizes()[1:]

        def room(v: Floats) -> Floats:
            sides = (levels + np.array([limit(v[:-1]) for limit in self.limits])) / sizes
            return np.r_[v[-1] - sides, faces[1] - faces[0] @ v[:-1]]

        def room_slopes(v: Floats) -> Floats:
            slopes = (
                np.array([m.slope + m.curvature @ v[:-1] for m in self.limits]) / sizes[:, None]
            )
            return np.block(
                [[-slopes, np.ones((len(slopes), 1))], [-faces[0], 0 * faces[1][:, None]]]
            )

        start = np.r_[np.clip(np.zeros(dim), *limits), max(0.0, (levels / sizes).max())]
        found = optimize.minimize(
            lambda v: self.loss(v[:-1]) / own + PENALTY * v[-1],
            start,
            jac=lambda v: np.r_[(self.loss.slope + self.loss.curvature @ v[:-1]) / own, PENALTY],
            method="SLSQP",
            bounds=optimize.Bounds(np.r_[limits[0], 0], np.r_[limits[1], np.inf]),
            constraints={"type": "ineq", "fun": room, "jac": room_slopes},
            options={"maxiter": 200, "ftol": 1e-9},
        )
        return np.nan_to_num(found.x[:-1]).clip(*limits)

    def _on_the_lattice(self, z: Floats, levels: Floats) -> Floats:
        """Rounding may have broken a limit, or left room under one."""
        domain, sizes = self.box.study.domain, self._sizes()
        singles = np.eye(len(z))[domain.integer]
        singles = np.vstack([0 * z, singles, -singles])
        moves = np.array([0 * z, *(a + b for a, b in itertools.combinations(singles, 2))])
        for _ in range(MOST_LATTICE_MOVES):
            near = z + moves
            sides = ((levels[:, None] + self.sides(near)) / sizes[1:, None]).max(axis=0).clip(0)
            merits = self.loss(self.box.steps(near)) / sizes[0] + PENALTY**2 * sides
            merits[1:][np.abs(self.box.steps(near[1:])).max(axis=1) > 2] = np.inf
            best = next((k for k in merits.argsort(kind="stable") if domain.allows(near[k])), 0)
            if best == 0:
                break
            z = near[best]
        return z
