"""The search when each run also gives a gradient: a variable-metric bundle method.

On one block of replications the mean objective is a fixed function, and each point's value and
gradient make a plane under it. The model is the highest of these cuts, plus a quadratic.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats
from solvers_adapter.solvers.trust_region.box import Box
from solvers_adapter.solvers.trust_region.subproblem import lowest_step

MORE_REPLICATIONS = 1.6
MOST_STEPS_IN_A_BLOCK = 6
LEAST_SHARE = 1 / 30
"""Of the runs so far, for one point; the blocks then grow as the budget's logarithm."""
CONTRADICTIONS_ALLOWED = 1


@dataclass(frozen=True)
class Cut:
    point: Floats
    losses: Floats
    slopes: Floats
    """A row for each replication."""

    @property
    def slope(self) -> Floats:
        return self.slopes.mean(axis=0)

    def height_at(self, other: "Cut") -> float:
        """Relative to the other's value. One that passes above it is mirrored to pass below."""
        return -abs((self.losses - other.losses).mean() + self.slope @ (other.point - self.point))


class CutSearch:
    def __init__(self, box: Box) -> None:
        self.box, self.session, dim = box, box.session, len(box.centre)
        self.hessian = np.zeros((dim, dim))
        self.gradient, self.worth = np.zeros(dim), 0.0
        """At the centre, from earlier blocks; and how many replications that is as good as."""
        self.secants: deque[tuple[Floats, Floats]] = deque(maxlen=2 * dim + 4)
        self.first_radii = box.radii
        self.contradictions = 0
        self.has_slope = self.session.lower == self.session.upper

    def run(self) -> None:
        """Stops with budget to spare if the gradients do not match the values: SimOpt's own are
        biased for MM1-1, and it reports a missing one as zero."""
        session, wanted = self.session, 2.0
        while session.remaining >= 4 and self.contradictions <= CONTRADICTIONS_ALLOWED:
            wanted = max(wanted, LEAST_SHARE * session.used)
            count = int(wanted) if session.remaining >= 5 * wanted else session.remaining // 2
            if not self._descend(count):
                wanted *= MORE_REPLICATIONS
            if count >= 8 and not self.has_slope.all():
                return

    def _descend(self, count: int) -> bool:
        """Steps on one new block. True if they were still gaining far more than luck could."""
        box = self.box
        self.session.refresh()
        cuts = [here := self._cut(box.centre, count)]
        if not self.hessian.any():
            self.hessian = np.diag((np.abs(here.slope * box.radii).max() or 1) / box.radii**2) / 4
        self._forget_old_curvature()
        # Tilting the block's function pools its gradient with what earlier blocks knew.
        worth = self.worth + count
        tilt = (self.gradient - here.slope) * self.worth / worth
        gaining = False
        for attempt in range(MOST_STEPS_IN_A_BLOCK):
            step, promised = lowest_step(
                np.array([cut.height_at(here) for cut in cuts]),
                np.array([cut.slope + tilt for cut in cuts]) * box.radii,
                self.hessian * np.outer(box.radii, box.radii),
                box.limits(1.0),
            )
            x, luck = box.point(step), self._loss_to_noise(cuts[0].slopes) / worth
            gaining = promised < -4 * luck and (x != here.point).any()
            worthwhile = promised < -0.3 * luck * bool(attempt) and (x != here.point).any()
            if not worthwhile or self.session.remaining < count:
                break
            cuts.append(there := self._cut(x, count))
            self.secants.append((there.point - here.point, there.slope - here.slope))
            self._update_hessian(*self.secants[-1])
            self.contradictions += _contradict(here, there)
            rise = (there.losses - here.losses).mean() + tilt @ (x - here.point)
            if rise < 0.1 * promised:
                box.move(x)
                box.scale(np.where((np.abs(step) > 0.9) & (rise < 0.5 * promised), 2.0, 1.0))
                here = there
            elif rise > -2 * promised:
                box.scale(max(np.abs(step).max() / 2, 0.25))
        own = self._loss_to_noise(cuts[0].slopes) / worth
        carried = self._loss_to_noise(here.slopes - cuts[0].slopes) / count
        self.gradient, self.worth = here.slope + tilt, own and worth * own / (own + carried)
        return bool(gaining)

    def _cut(self, x: Floats, count: int) -> Cut:
        solution, sign = self.session.simulate(x, count), self.session.sign
        slopes = sign * solution.objectives_gradients[:, 0].astype(float)
        slopes[~np.isfinite(slopes)] = 0
        self.has_slope |= slopes.any(axis=0)
        return Cut(x, sign * solution.objectives[:, 0].astype(float), slopes)

    def _loss_to_noise(self, slopes: Floats) -> float:
        """What a Newton step on one replication's slope loses, on average."""
        return float((slopes.var(axis=0, ddof=1) / np.diag(self.hessian)).sum() / 2)

    def _forget_old_curvature(self) -> None:
        """Rebuild it from the last steps alone: BFGS would take thousands to unlearn a blow-up."""
        metric = 1 / self.first_radii**2
        if len(self.secants) == self.secants.maxlen:
            typical = np.median(
                [step @ change / (step**2 @ metric) for step, change in self.secants]
            )
            if typical > 0:
                self.hessian = np.diag(typical * metric)
                for secant in self.secants:
                    self._update_hessian(*secant)

    def _update_hessian(self, step: Floats, change: Floats) -> None:
        """BFGS with Powell's damping, which keeps it positive definite."""
        pushed = self.hessian @ step
        expected, seen = step @ pushed, step @ change
        if not expected > 1e-200:
            return
        if seen < 0.2 * expected:
            blend = 0.8 * expected / (expected - seen)
            change = blend * change + (1 - blend) * pushed
        self.hessian += np.outer(change, change / (step @ change))
        self.hessian -= np.outer(pushed, pushed / expected)


def _contradict(here: Cut, there: Cut) -> bool:
    """Whether the change in value lies clearly outside what the slopes at the two ends give.
    It cannot, if the gradients are right and the path between is convex or concave."""
    step, rises = there.point - here.point, there.losses - here.losses
    low, high = sorted((here.slopes @ step, there.slopes @ step), key=np.mean)
    allowance = 0.1 * abs(rises.mean()) + 1e-10 * np.abs(here.losses).max()
    return len(rises) >= 4 and any(
        excess.mean() > allowance + 3 * excess.std(ddof=1) / np.sqrt(len(excess))
        for excess in (low - rises, rises - high)
    )
