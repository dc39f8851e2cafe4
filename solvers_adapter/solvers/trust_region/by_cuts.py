"""The search when each run also gives a gradient: a variable-metric bundle method.

On one block of replications the mean objective is a fixed function, and each point's value and
gradient make a plane under it. The model is the highest of these cuts, plus a quadratic.
"""

from collections import deque

import numpy as np

from problems.arrays import Floats
from problems.statistics import standard_error
from solvers_adapter.models.box import Box
from solvers_adapter.models.cuts import Cut, Cuts
from solvers_adapter.solvers.slopes import Slopes, updated_hessian

FIRST_NEWTON_STEP = 4
"""In radii. Until curvature has been seen, the region limits the step, and the model does not."""
MORE_REPLICATIONS = 1.6
"""After a block that gains nothing clear. Each block starts anew, so they must grow fast."""
POINTS_IN_A_BLOCK = 5
"""With runs for fewer, the last block takes them all, for the centre and one step."""
MOST_STEPS_IN_A_BLOCK = 6
"""More would fit that block's own noise."""
GAINING, WORTH_A_STEP = 4, 0.3
"""Times what noise in the slope would promise: for a clear gain, and for one more step."""
ACCEPTED, WENT_WELL, WENT_BADLY = 0.1, 0.5, -2
"""Of the promised fall, as is usual: to move, to widen the region, and to narrow it."""
FULL_STEP, MOST_SHRINKING = 0.9, 0.25
"""Of a radius: a step that the region held back, and the least that one bad step leaves."""
FAR_BEYOND_LUCK, STEPS_PER_VARIABLE = 1000, 4
"""Where CRN cancels the noise, a block goes on longer, since a kink takes many cuts."""
LEAST_SHARE = 1 / 30
"""Of the runs so far, for one point; the blocks then grow as the budget's logarithm."""
CONTRADICTIONS_ALLOWED = 1
"""One may be a path that bends both ways."""
CONTRADICTION_SHARE, CONTRADICTION_ERRORS, ROUNDING = 0.1, 3, 1e-10
"""A contradiction exceeds this share of the rise, so many standard errors, and this of the loss."""
REPLICATIONS_TO_CONTRADICT, REPLICATIONS_TO_LACK_A_SLOPE = 4, 8
"""Fewer may agree by chance."""
DISCORD, STEPS_FOR_DISCORD = 0.25, 4
"""Where more of the slopes' mean square is noise, over so many steps, averaging does better."""


class CutSearch:
    def __init__(self, box: Box, slopes: Slopes, since: int = 0) -> None:
        """The study had spent `since` runs when it came to this scale."""
        self.slopes, self._since = slopes, since
        self.box, self.study, dim = box, box.study, len(box.centre)
        self.hessian: Floats = np.zeros((dim, dim))
        self.gradient, self.worth = np.zeros(dim), 0.0
        """At the centre, from earlier blocks; and how many replications that is as good as."""
        self.secants: deque[tuple[Floats, Floats]] = deque(maxlen=2 * dim + 4)
        self.first_radii = box.radii
        self.contradictions, self.wanted, self._lacks_slope = 0, 2.0, False
        self._discords: deque[tuple[float, float]] = deque(maxlen=STEPS_FOR_DISCORD)
        self.has_slope = np.zeros(dim, dtype=bool)

    def run(self) -> None:
        """Stops with budget to spare if the gradients prove wrong, or erratic."""
        study, cost = self.study, self.slopes.cost
        while study.remaining >= 4 * cost and not (self.is_misled or self.is_erratic):
            self.wanted = wanted = max(
                self.wanted, LEAST_SHARE * (study.spent - self._since) / cost
            )
            affordable = study.remaining // cost
            count = int(wanted) if affordable >= POINTS_IN_A_BLOCK * wanted else affordable // 2
            if not self._descend(count):
                self.wanted *= MORE_REPLICATIONS
            self._lacks_slope = count >= REPLICATIONS_TO_LACK_A_SLOPE and not self.has_slope.all()

    @property
    def is_misled(self) -> bool:
        """SimOpt's own gradients are biased for MM1-1, and it reports a missing one as zero."""
        if self.slopes.scale is not None:
            return self.slopes.are_suspect
        return self._lacks_slope or self.contradictions > CONTRADICTIONS_ALLOWED

    @property
    def is_erratic(self) -> bool:
        """Whether replications disagree on the slope and on the curvature. One block's function
        then teaches little about the next's."""
        return bool(self._discords) and bool((np.mean(self._discords, axis=0) > DISCORD).all())

    def _descend(self, count: int) -> bool:
        """Steps on one new block. True if they were still gaining far more than luck could."""
        box = self.box
        replications = self.study.fresh(count)
        cuts = [here := self._cut(box.centre, replications)]
        if not self.hessian.any():
            rise = np.abs(here.slope * box.radii).max() or np.abs(here.losses).max() or 1
            self.hessian = np.diag(rise / box.radii**2) / FIRST_NEWTON_STEP
        self._forget_old_curvature()
        # Tilting the block's function pools its gradient with what earlier blocks knew.
        worth = self.worth + count
        tilt = (self.gradient - here.slope) * self.worth / worth
        gaining = False
        for attempt in range(MOST_STEPS_IN_A_BLOCK + STEPS_PER_VARIABLE * len(tilt)):
            model = Cuts(box, self.hessian, tilt).through(cuts, here)
            x = model.minimise_nearby(1.0)
            step, promised = box.steps(x), float(model(x))
            luck = self._loss_to_noise(cuts[0].slopes) / worth
            gaining = promised < -GAINING * luck and (x != here.point).any()
            worthwhile = promised < -WORTH_A_STEP * luck * bool(attempt) and (x != here.point).any()
            worthwhile &= attempt < MOST_STEPS_IN_A_BLOCK or promised < -FAR_BEYOND_LUCK * luck
            if not worthwhile or self.study.remaining < count * self.slopes.cost:
                break
            cuts.append(there := self._cut(x, replications))
            self.secants.append((there.point - here.point, there.slope - here.slope))
            self.hessian = updated_hessian(self.hessian, *self.secants[-1])
            self.contradictions += _contradict(here, there)
            noisy = (there.slopes, there.slopes - here.slopes)
            slope, change = (_discord(rows * self.first_radii) for rows in noisy)
            self._discords.append((slope, change))
            rise = (there.losses - here.losses).mean() + tilt @ (x - here.point)
            if rise < ACCEPTED * promised:
                box.move(x)
                box.scale(
                    np.where((np.abs(step) > FULL_STEP) & (rise < WENT_WELL * promised), 2.0, 1.0)
                )
                here = there
            else:
                if self.slopes.scale is not None:
                    self.slopes.note_failure(here, there)
                box.scale(
                    max(np.abs(step).max() / 2, MOST_SHRINKING)
                    if rise > WENT_BADLY * promised
                    else 1.0
                )
            if self.is_erratic or self.slopes.are_suspect:
                break
        own = self._loss_to_noise(cuts[0].slopes) / worth
        carried = self._loss_to_noise(here.slopes - cuts[0].slopes) / count
        self.gradient, self.worth = here.slope + tilt, own and worth * own / (own + carried)
        return bool(gaining)

    def _cut(self, x: Floats, replications: range) -> Cut:
        cut = self.slopes.at(x, replications)
        if self.slopes.scale is not None:
            self.slopes.test(cut)
        self.has_slope |= cut.slopes.any(axis=0)
        return cut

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
                    self.hessian = updated_hessian(self.hessian, *secant)


def _discord(rows: Floats) -> float:
    """The share of the rows' mean square that is variance."""
    return float(rows.var(axis=0, ddof=1).sum() / ((rows**2).mean(axis=0).sum() or 1.0))


def _contradict(here: Cut, there: Cut) -> bool:
    """Whether the change in value lies clearly outside what the slopes at the two ends give.
    It cannot, if the gradients are right and the path between is convex or concave."""
    step, rises = there.point - here.point, there.losses - here.losses
    low, high = sorted((here.slopes @ step, there.slopes @ step), key=np.mean)
    allowance = CONTRADICTION_SHARE * abs(rises.mean()) + ROUNDING * np.abs(here.losses).max()
    return len(rises) >= REPLICATIONS_TO_CONTRADICT and any(
        excess.mean() > allowance + CONTRADICTION_ERRORS * standard_error(excess)
        for excess in (low - rises, rises - high)
    )
