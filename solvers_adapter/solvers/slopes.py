"""Each replication's gradient at a point: the model's own, or by finite differences.

Under CRN a replication is a fixed function of the point, so a tiny step gives its exact slope. The
mean of such slopes is the mean's slope if the replications are convex; if they jump, it is not.
"""

import numpy as np

from problems.arrays import Floats
from problems.study import Request, Study
from solvers_adapter.models.cuts import Cut

STEP = 1e-7
"""Of each variable's scale."""
BEND = 0.02
"""The most that the slope may change between two steps in a row, as a share, on a smooth path."""
LONG_STEP, REPLICATIONS_TO_COMPARE = 4, 8
"""For whole numbers: the noise of one step is compared with that of so many."""
LEANS = (3, 30)
"""In steps: how far one that a constraint blocks may lean inwards. The first that fits serves."""
TEST_DISTANCES = (0.01, 0.5)
"""Of the scale. A run this far away shows whether the replication stays above its tangent."""
DIPS_ALLOWED, SHARE_OF_DIPS_ALLOWED = 1, 0.01
"""A difference that straddles a kink makes a dip too, so a few prove nothing."""
POWELL = 0.2
"""The least share of the expected curvature that one update keeps: the usual one."""


class Slopes:
    """With a `scale` they are found by differences; a whole number's over one step."""

    def __init__(self, study: Study, scale: Floats | None = None) -> None:
        self.study, self.scale = study, scale
        self.cost = 1 if scale is None else 1 + len(scale)
        """Runs for each replication."""
        self._tests = self._dips = 0

    @property
    def are_suspect(self) -> bool:
        """Whether replications have been found below their own tangents."""
        return self._dips > max(DIPS_ALLOWED, SHARE_OF_DIPS_ALLOWED * self._tests)

    def at(self, z: Floats, replications: range) -> Cut:
        study = self.study
        if self.scale is None:
            (block,) = study.run([Request(study.domain.full(z)[None], replications)])
            return Cut.of(block, study.domain)
        # A whole step is long, so its side is left to chance, which evens out the bias.
        steps = np.where(study.domain.integer, study.rng.choice([-1, 1], len(z)), STEP * self.scale)
        moves = np.array([self._allowed(z, step) for step in np.diag(steps)])
        moves = moves[moves.any(axis=1)]
        losses, *others = study.sample(points := np.vstack([z, z + moves]), replications).T
        rises = np.reshape(others, (-1, len(replications))) - losses
        slopes = np.linalg.lstsq((z + moves - z) / steps, rises, 1e-6)[0]
        return Cut(z, replications, losses, slopes.T / steps, study.are_true(points, replications))

    def test(self, cut: Cut) -> None:
        """Spends a run for each of the cut's replications, or for some of them."""
        study, rng = self.study, self.study.rng
        scale = study.domain.scale / 4 if self.scale is None else self.scale
        count = min(-(-len(cut.losses) * min(self.cost, 4) // 8), study.remaining)
        way = rng.normal(size=len(scale)) * (rng.random(len(scale)) <= 2 / len(scale))
        far = cut.point + np.exp(rng.uniform(*np.log(TEST_DISTANCES))) * scale * way
        if count and way.any() and not study.domain.integer.any() and study.domain.allows(far):
            losses = study.sample(far, numbers := cut.replications[:count])
            is_true = np.resize(cut.is_true, count) & study.are_true(far, numbers)
            own = Cut(cut.point, numbers, cut.losses[:count], cut.slopes[:count], is_true)
            self._tests += count
            self._dips += int((own.lifts(far, losses) < 0).sum())

    def note_failure(self, here: Cut, there: Cut) -> None:
        """A step that gained nothing may have been misled by a jump, and testing that is free."""
        lifts = np.minimum(
            here.lifts(there.point, there.losses), there.lifts(here.point, here.losses)
        )
        self._tests += len(lifts)
        self._dips += int(((lifts < 0) & here.is_true & there.is_true).sum())

    def can_be_found(self, z: Floats) -> bool:
        """Whether short steps show the slope, as they do not where CRN leaves noise behind."""
        if self.scale is None:
            return True
        integer, inward = (
            self.study.domain.integer,
            np.where(z > self.study.domain.inside, -1, 1),
        )
        inward = np.where(z + self.scale < self.study.domain.upper, 1, inward)
        step = STEP * self.scale * inward * self.study.rng.uniform(0.5, 1, len(z))
        return (integer.all() or self._is_smooth(z, step * ~integer)) and (
            not integer.any() or self._noise_is_in_the_slope(z, 1.0 * inward * integer)
        )

    def _is_smooth(self, z: Floats, step: Floats) -> bool:
        """Two tiny steps in a row rise alike."""
        step = self._allowed(z, 2 * step) / 2
        if not step.any():
            return False
        points, numbers = [z + k * step for k in range(3)], self.study.fresh(2)
        losses = self.study.sample(points, numbers)[self.study.are_true(points, numbers)].T
        if not losses.size:
            return self._is_smooth(z, step)
        first, second = np.diff(losses, axis=0)
        return bool(first.any() and (np.abs(second - first) <= BEND * np.abs(first)).all())

    def _noise_is_in_the_slope(self, z: Floats, step: Floats) -> bool:
        """The noise of a rise grows with the step's length."""
        step = self._allowed(z, LONG_STEP * step) / LONG_STEP
        if not (step.any() and self.study.domain.allows(z + step)):
            return False
        points = [z, z + step, z + LONG_STEP * step]
        losses = self.study.sample(points, self.study.fresh(REPLICATIONS_TO_COMPARE)).T
        short, long = (losses[1:] - losses[0]).std(axis=1)
        return bool(long > max(LONG_STEP / 2 * short, 1e-9 * np.abs(losses).max()))

    def _allowed(self, z: Floats, step: Floats) -> Floats:
        """The step, or its opposite, or one that leans inwards; or none."""
        domain = self.study.domain
        for move in (step, -step):
            if domain.allows(z + move):
                return move
        inward = (domain.inside - z) * ~domain.integer
        lean = (
            inward * np.abs(step / domain.scale).max() / (np.abs(inward / domain.scale).max() or 1)
        )
        return next(
            (step + k * lean for k in LEANS if domain.allows(z + step + k * lean)), 0 * step
        )


def updated_hessian(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS with Powell's damping, which keeps it positive definite."""
    pushed = hessian @ step
    expected, seen = step @ pushed, step @ change
    if not expected > 1e-200:
        return hessian
    if seen < POWELL * expected:
        blend = (1 - POWELL) * expected / (expected - seen)
        change = blend * change + (1 - blend) * pushed
    return (
        hessian + np.outer(change, change / (step @ change)) - np.outer(pushed, pushed / expected)
    )
