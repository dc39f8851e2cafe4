"""The lowest point of a convex function over a region, under convex limits."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import optimize

from problems.arrays import Floats
from problems.regions.domain import Domain
from problems.regions.region import Region
from solvers_adapter.regression.planes import Convex

MOST_LATTICE_MOVES = 200


def lowest_point(
    function: Convex, limits: Sequence[Convex], region: Region, points: Floats
) -> Floats:
    """Where every limit is at most 0; if nowhere, where they come nearest to it.

    `points` are feasible ones that span the function's range. On a lattice the result is a point
    that no change of one or two variables by 1 improves.
    """
    search = _Search(function, limits, region, points)
    start = search.best_of(points)
    relaxed = search.descend(start[region.free], np.zeros(region.dim, dtype=bool))
    best = search.best_of(np.vstack([start, search.feasible_near(relaxed)]))
    if not search.domain.integer.any():
        return best
    for _ in range(MOST_LATTICE_MOVES):
        best, before = search.best_of(search.neighbours(best)), best
        if not search.domain.integer.all():
            refined = search.descend(best[region.free], search.domain.integer)
            best = search.best_of(np.vstack([best, search.feasible_near(refined)]))
        if (best == before).all():
            break
    return best


class _Search:
    def __init__(
        self, function: Convex, limits: Sequence[Convex], region: Region, points: Floats
    ) -> None:
        self.region, self.domain, self.functions = region, Domain.of(region), [function, *limits]
        # Quartiles, since a blow-up in one corner would make all else look flat.
        quartiles = [np.quantile(f(points), [0, 0.25, 1]) for f in self.functions]
        self.sizes = np.array(
            [(q[1] - q[0]) or (q[2] - q[0]) or abs(q[0]) or 1.0 for q in quartiles]
        )

    def best_of(self, points: Floats) -> Floats:
        """The first of equals."""
        values = np.array([f(points) for f in self.functions]) / self.sizes[:, None]
        return points[np.lexsort((values[0], values[1:].max(axis=0, initial=0)))[0]].copy()

    def descend(self, z: Floats, is_fixed: np.ndarray) -> Floats:
        domain, embedding = self.domain, self.domain.embedding * self.domain.scale
        room = np.where(is_fixed, 0, np.array([domain.lower - z, domain.upper - z]) / domain.scale)

        def values(step: Floats) -> Floats:
            x = domain.full(z + step * domain.scale)[None]
            return np.array([f(x)[0] for f in self.functions]) / self.sizes

        def slopes(step: Floats) -> Floats:
            x = domain.full(z + step * domain.scale)[None]
            return (
                np.vstack([f.subgradient(x) for f in self.functions])
                @ embedding
                / self.sizes[:, None]
            )

        def solved() -> Floats:
            faces = domain.normals * domain.scale
            sides = {
                "type": "ineq",
                "fun": lambda s: np.r_[
                    -values(s)[1:] - 1e-9, domain.offsets - domain.normals @ z - faces @ s
                ],
                "jac": lambda s: -np.vstack([slopes(s)[1:], faces]),
            }
            level = values(0 * z)[0]
            found = optimize.minimize(
                lambda s: values(s)[0] - level,
                0 * z,
                jac=lambda s: slopes(s)[0],
                method="SLSQP",
                bounds=optimize.Bounds(*room),
                constraints=sides if len(faces) or len(self.functions) > 1 else (),
                options={"maxiter": 300, "ftol": 1e-12},
            )
            return z + np.nan_to_num(found.x) * domain.scale

        return z if is_fixed.all() else domain.feasible_choice(solved)

    def feasible_near(self, z: Floats) -> Floats:
        """Lattice points round z. Rounding may cross a constraint, so there are several."""
        region, rng = self.region, np.random.default_rng(0)
        unit = region.to_unit(self.domain.full(z))
        shifts = np.vstack([0 * unit, rng.uniform(-1, 1, (100, region.dim))]) / region.steps
        near = region.snap(unit + shifts * (unit > 1e-7) * (unit < 1 - 1e-7))
        return np.vstack([near[region.contains(near)], region.pull(region.centre, unit[None])])

    def neighbours(self, x: Floats) -> Floats:
        """`x` first."""
        region = self.region
        singles = (np.eye(region.dim) / region.steps)[self.domain.integer]
        singles = np.vstack([0 * singles[0], singles, -singles])
        moves = np.array([a + b for a, b in itertools.combinations(singles, 2)])
        near = region.snap(region.to_unit(x) + moves)
        return np.vstack([x, near[region.contains(near)]])
