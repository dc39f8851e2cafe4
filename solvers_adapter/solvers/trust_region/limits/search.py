"""The search under limits: steps along their edge, on models of every output."""

from collections import deque
from collections.abc import Iterable
from statistics import median_low

import numpy as np
from scipy import special

from problems.arrays import Floats
from problems.statistics import standard_error
from solvers_adapter.feasibility import FEWEST_TO_TEST, Offer, sole_offer
from solvers_adapter.models.box import Box
from solvers_adapter.models.ellipsoid import Ellipsoid
from solvers_adapter.models.odds import Odds
from solvers_adapter.solvers.trust_region.limits.models import Models, own_sizes
from solvers_adapter.solvers.trust_region.limits.offers import LIKELY, Offers
from solvers_adapter.solvers.trust_region.trial import Trial

FIRST_SEARCH, EARLY_ANSWER, SECOND_SEARCH = 0.17, 0.03, 0.2
"""Shares of the runs. An early answer leaves something to show if they are cut short."""
MORE_FOR_EACH_VARIABLE, MOST_VARIABLES_COUNTED = 0.015, 14
"""In the second search. The more there are, the harder the best place on the edge is to find."""
TEST, TEST_IF_SLACK, MOST_FOR_A_RARE_CHANCE = 0.3, 0.15, 0.75
"""The same for the test. If no limit binds, the search keeps the rest."""
FIRST_BLOCK, LEAST_SHARE = 0.004, 1 / 9
"""One iteration's runs: this share of the budget, or of the runs so far."""
RUNS_PER_LINE = 80
"""A smaller budget goes to a few variables at a time."""
SHRINK, GROW, HURRY = 0.75, 1.3, 2.0
"""Factors for a radius. The last is for a limit that cannot be met within the region."""
ONWARD = 0.7
"""Of its radius: a variable that moves this far the same way twice is still travelling."""
SIGNAL, LOST, FAR_TOO_CLEAR = 5.0, 1.0, 40.0
"""How far a binding limit should change across the region, in standard errors of its model; and the
figures beyond which the region grows again, or zooms in."""
ZOOM, STEPS_WATCHED, SETTLED = 0.35, 3, 0.08
"""It also zooms in if that many steps end within this share of a radius, as in generous bounds."""
EDGE_ERRORS = 2.0
"""The same in standard errors of its level."""
LOG_ODDS = 0.7, 2.5
"""How far a chance's should change over a radius. With less, the luck of each block would pass for
the slope; with more, the event comes always or never."""
FINEST, BLIND = 0.003, 0.35
"""The least radius, as a share of a variable's size: usually, and while a chance that may bind
shows no slope."""
BINDING = 0.2
"""Of a limit's change across the region: with less room than this, it binds."""


class LimitedSearch:
    def __init__(self, box: Box, fewest: int = 0) -> None:
        """No test will have fewer than the `fewest` replications, if the runs allow."""
        self.box, self.study, dim = box, box.study, len(box.centre)
        box.recommends, self.total = False, self.study.remaining
        self.shape = Ellipsoid(box, int(np.clip(self.total // RUNS_PER_LINE, 1, dim)))
        self.models, self._trials = Models(self.shape), self.study.within()
        self._offers = Offers(self.models, fewest)
        self._heading: Floats = np.zeros(dim)
        self._visited: deque[Floats] = deque(maxlen=STEPS_WATCHED)
        self._has_fitted = False
        self._test = max(int(TEST * self.total), FEWEST_TO_TEST)

    def run(self) -> None:
        """It leaves the runs that its `offers` need."""
        study = self.study
        self._search(FIRST_SEARCH * self.total)
        if (
            self._has_fitted
            and (count := min(int(EARLY_ANSWER * self.total), self._spare())) >= FEWEST_TO_TEST
        ):
            found = self._offers.rehearse(self._offers.aim(count, LIKELY), count)
            if found.verdict:
                study.recommend(found.point)
        more = MORE_FOR_EACH_VARIABLE * min(self.shape.dim, MOST_VARIABLES_COUNTED)
        self._search((SECOND_SEARCH + more) * self.total)
        if self._has_fitted and self._offers.is_safe(self.box.centre, TEST_IF_SLACK * self.total):
            self._search(study.remaining - TEST_IF_SLACK * self.total)

    def offers(self) -> Iterable[Offer]:
        runs = self.study.runs
        # Without noise, a run has settled whether its point meets the limits.
        if self.study.is_exact and (is_met := (runs.outputs[:, 1:] <= 0).all(axis=1)).any():
            points = runs.points[runs.point[is_met][runs.outputs[is_met, 0].argsort()]]
            for x in points:
                if (
                    self.study.domain.allows(z := self.study.domain.reduced(x))
                    and (self.study.in_full(z) == x).all()
                ):
                    return sole_offer(self.study, x, self._offers.fewest)
        return (
            self._offers
            if self._has_fitted
            else sole_offer(self.study, self.box.centre, self._offers.fewest)
        )

    def _search(self, runs: float) -> None:
        study, points = self.study, 2 * self.shape.lines + 2
        with study.capped(runs):
            while True:
                size = max(FIRST_BLOCK * self.total, LEAST_SHARE * study.spent)
                left = min(study.remaining, self._spare())
                wanted, affordable = max(2, int(size / points)), left // points
                if affordable < max(
                    2, wanted / 2
                ):  # So thin a block could only undo what is known.
                    return
                self._iterate(affordable if affordable < 1.5 * wanted else wanted)

    def _spare(self) -> int:
        """The runs that the test of a rare chance can do without."""
        kept = self._offers.least_test(int(MOST_FOR_A_RARE_CHANCE * self.total))
        return self.total - self.study.spent - kept

    def _iterate(self, count: int) -> None:
        box, models = self.box, self.models
        trial = Trial(self._trials, count, box.centre, self.shape.stencil())
        models.fit(self._trials.runs)
        models.note(box.centre, trial.outputs(box.centre)[:, 1:])
        self._has_fitted = True
        stencil = trial.scatter().points
        sides = np.vstack([trial.outputs(z)[:, 1:] for z in stencil])
        if ((sides[0] > 0) & (np.ptp(sides, axis=0) == 0)).any():  # As a chance is, far outside.
            self._escape(trial)
            return
        # It follows the edge of what a test could show, since that is where the answer will be.
        levels = np.array(
            [
                self._offers.tested_level(k, box.centre, self._test)[0]
                for k in range(self.study.limits)
            ]
        )
        z = models.best(levels, 1.0)
        excess, margin = (
            levels + models.sides(z),
            BINDING * np.abs(models.sides(stencil)).max(axis=1),
        )
        binding = excess > -margin
        if self._is_as_promised(trial, z):
            watched = 1 + np.flatnonzero(binding) if binding.any() else [0]
            signals = [self._signal(trial, k) for k in watched]
            self._resize(box.steps(z), signals, is_far_outside=bool((excess > margin).any()))
            box.move(z)
        else:
            box.move(box.point(box.steps(z) / 3))
            box.scale(SHRINK)
        self._keep_from_collapsing()

    def _keep_from_collapsing(self) -> None:
        """Noise or events that have not shown yet would let the region shrink to nothing."""
        box, share = self.box, FINEST
        for k, model in enumerate(self.models.limits):
            if isinstance(model, Odds) and model.signal < 2 * LOST:
                level, luck = self._offers.tested_level(k, box.centre, self._test)
                share = BLIND if level + 2 * luck > 0 else share
        box.scale(np.maximum(1.0, share * own_sizes(box) / box.radii))

    def _escape(self, trial: Trial) -> None:
        """No slope leads back to the limits, so it looks further, and at random solutions."""
        study, stencil = self.study, trial.scatter().points
        count = min(len(stencil), study.remaining // trial.replications)
        draws = study.random_points(count)[:, study.domain.free]
        points = [*stencil, *filter(study.domain.allows, draws)]
        self.box.move(min(points, key=lambda z: trial.outputs(z)[:, 1:].mean(axis=0).max()))
        jump = np.abs(self.box.steps(trial.centre))
        self.box.scale(np.maximum(jump / 2, 1.0) if jump.any() else HURRY)

    def _is_as_promised(self, trial: Trial, z: Floats) -> bool:
        """Unless the loss, or a limit that is broken there, is clearly above its model."""
        models, outputs = self.models, trial.outputs(z)
        rises = outputs - trial.outputs(trial.centre)
        promised = np.r_[models.loss(z), models.sides(z)]
        for k, chance in enumerate(models.chances):
            if chance is not None:
                levels = [models.level(k, x).mean for x in (trial.centre, z)]
                before, after = special.expit(special.logit(chance.most) + np.array(levels))
                promised[1 + k] = (after - before) * (chance.high - chance.low)
        usual = [np.abs(trial.scatter(k).mean_rises[:-1]).mean() for k in range(len(promised))]
        doubt = 3 * standard_error(rises) + np.abs(promised) / 2 + usual
        counts = np.r_[True, outputs[:, 1:].mean(axis=0) > doubt[1:]]
        return not (counts & (rises.mean(axis=0) > promised + doubt)).any()

    def _resize(self, step: Floats, signals: list[float], *, is_far_outside: bool) -> None:
        """A variable's radius grows while it keeps its direction (Kesten, 1958), and otherwise
        shrinks, but only as far as leaves the slopes visible."""
        onward = (np.abs(step) > ONWARD) & (step * self._heading > 0)
        self._visited.append(self.box.centre + step * self.box.radii)
        roamed = np.ptp(self.box.steps(np.array(self._visited)), axis=0).max()
        if min(signals) > FAR_TOO_CLEAR or (
            len(self._visited) == STEPS_WATCHED and roamed < SETTLED
        ):
            factor = ZOOM
        else:
            signal = median_low(signals)
            factor = SHRINK if signal > SIGNAL else 1.0 if signal > LOST else GROW
        self.box.scale(np.where(onward, HURRY if is_far_outside else GROW, factor))
        self._heading = step

    def _signal(self, trial: Trial, output: int) -> float:
        """Without noise to see, a block says nothing of it."""
        model, scatter = (self.models.loss, *self.models.limits)[output], trial.scatter(output)
        if isinstance(model, Odds):
            slope = float(np.linalg.norm(model.terms.slope))
            if slope > LOG_ODDS[1] and model.signal:
                return 2 * SIGNAL
            return min(model.signal, SIGNAL * (slope / LOG_ODDS[0]) ** 2)
        error = np.sqrt(2 * scatter.noise / model.terms.replications)
        if output:  # The region must also reach as far as the limit's edge may be.
            error = max(
                error, EDGE_ERRORS / SIGNAL * self.models.level(output - 1, trial.centre).error
            )
        change = np.sqrt(np.mean(scatter.mean_rises[1:] ** 2))
        return float(change / error) if error else np.inf if change else 0.0
