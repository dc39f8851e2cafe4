"""The search when a run gives only its value: sample, fit, step, check, reshape."""

from enum import Enum, auto
from itertools import islice

import numpy as np

from problems.arrays import Floats
from problems.statistics import standard_error
from solvers_adapter.models.box import Box
from solvers_adapter.models.ellipsoid import CRAMPED, Ellipsoid
from solvers_adapter.models.quadratic import Quadratic, Terms
from solvers_adapter.models.scatter import Scatter
from solvers_adapter.solvers.trust_region.trial import Trial

REACH = 1.5
"""The longest step, in radii."""
SIGNAL = 6.0
"""The region tends to the size at which the objective rises by this many standard errors."""
SHRINK, GROW = 0.5, 1.25
"""The most that an axis changes in one iteration. Old points must stay near enough to count."""
AFTER_A_FAILURE = 0.7
"""The model was wrong at this size, so the region and `SIGNAL` both shrink by at least this."""
LONG_STEP, SHORT_STEP, FULL_STEP = 0.5, 0.2, 0.9 * REACH
"""In radii. A long step must look better, a short one is no clear gain, and a full one was held
back by the region."""
LIKELY, SURE = 2, 3
"""Standard errors: for a choice that the next block can undo, and for one that lasts."""
KEPT_PROMISE = 0.3
"""Of the fall that the model predicts, as is usual for a trust region."""
BLOCKS_FOR_ROUGHNESS = 3
"""The latest. One is too noisy, and older ones were of another size."""
SLOPE_NOISE, SLOPE_LIFT = 0.1, 0.2
"""How far the slope counts beside the curvature, in the noise and in the rise. A little must, or
the region would be too narrow to travel, and endless along a straight line."""
RADII_PER_MOVE = 5
"""While moves surely gain, the region stays this many times as wide as they are long."""
SAME_FACE = 0.1
"""Constraints whose normals differ by less count as one."""
MORE_REPLICATIONS = 1.05
"""After each step that gains nothing clear. Old runs are pooled, so a slow rise loses nothing."""
DOUBLINGS, FARTHEST = 5, 4 * REACH
"""Of one step along a kink, and the most radii that they may reach."""
COLLAPSE, LED_SOMEWHERE = 1e-3, 10
"""Of the first radii: at this size the search starts afresh from where it is. A start led
somewhere if it went so many of the last radii."""
PATIENCE, WIDENED = 4, 0.95 * GROW
"""A radius that has widened so many times running began far too small, and is doubled."""
FEWEST_ITERATIONS = 8
"""With runs for fewer, each iteration samples only some of the variables."""
LAST_BLOCK = 1.5
"""A block takes all the runs if they are fewer than so many times what it wants."""
LEAST_SHARE = 1 / 30
"""Of the runs so far, for one iteration; their number then grows as the budget's logarithm."""


class Result(Enum):
    GAINED = auto()
    UNCLEAR = auto()
    FAILED = auto()


class ValueSearch:
    def __init__(self, box: Box, runs: int, fewest: float = 2.0, since: int = 0) -> None:
        """It plans for so many `runs`, with the `fewest` replications for a block; two are enough
        to show the noise. The study had spent `since` runs when it came to this scale."""
        self.box, self.study, dim = box, box.study, len(box.centre)
        # A small budget goes to a few variables at a time.
        lines = int(np.clip(runs // (4 * FEWEST_ITERATIONS), 1, dim))
        self.lines, self.points_per_iteration = lines, 2 * lines + 2
        self.first_radii, self.collapse = box.radii, COLLAPSE
        self.wanted, self._since = fewest, since
        self._start_afresh()

    def _start_afresh(self) -> None:
        box, dim = self.box, len(self.box.centre)
        box.radii, self.origin = self.first_radii, box.centre
        self.shape, self._own = Ellipsoid(box, self.lines), self.study.within()
        self.model, self.widenings, self.signal = Quadratic(self.shape), np.zeros(dim), SIGNAL

    def run(self) -> None:
        study, points = self.study, self.points_per_iteration
        while True:
            self.wanted = wanted = max(
                self.wanted, LEAST_SHARE * (study.spent - self._since) / points
            )
            affordable = study.remaining // points
            if affordable < max(2, wanted / 2):  # So thin a block could only undo what is known.
                return
            result = self._iterate(affordable if affordable < LAST_BLOCK * wanted else int(wanted))
            if result != Result.GAINED:
                self.wanted *= MORE_REPLICATIONS
            if self._has_collapsed():
                self._start_afresh()

    def _has_collapsed(self) -> bool:
        """As it does at a kink, or on noise that has not shown yet. If the last start led nowhere,
        this may be the optimum, or the first radii far too large, so the next goes deeper."""
        box, free = self.box, ~self.study.domain.integer
        if not free.any() or (box.radii > self.collapse * self.first_radii)[free].any():
            return False
        has_moved = np.abs(box.steps(self.origin)).max() > LED_SOMEWHERE
        self.collapse = COLLAPSE if has_moved else self.collapse * COLLAPSE
        return True

    def _iterate(self, replications: int) -> Result:
        box = self.box
        trial = Trial(self._own, replications, box.centre, self.shape.stencil())
        model = self.model.fit(self._own.runs).terms
        step = box.steps(candidate := self.model.minimise_nearby(REACH))
        result = self._check(trial, model, candidate)
        self._reshape(model, step, result, moved=np.abs(box.steps(trial.centre)).max())
        return result

    def _check(self, trial: Trial, model: Terms, candidate: Floats) -> Result:
        """A long step must look better, or it could leave the basin on noise. A short one is taken
        unless it is clearly worse: the model knows more than one block."""
        box, count = self.box, trial.replications
        step, rises = box.steps(candidate), trial.rises(candidate)
        rise, promised, length = rises.mean(), model(step), np.abs(step).max()
        error = float(standard_error(rises))
        # A fall over a cliff brings noise of its own, which must not excuse it.
        noise = np.sqrt(model.noise / count)
        if rise > (0.0 if length > LONG_STEP else min(LIKELY * error, SURE * np.sqrt(2) * noise)):
            scatter = trial.scatter()
            best = int(scatter.mean_rises.argmin())
            if scatter.mean_rises[best] < -SURE * np.sqrt(2) * noise:
                box.move(scatter.points[best])
            return Result.FAILED if rise - promised > SURE * noise else Result.UNCLEAR
        as_promised = rise < min(-error, KEPT_PROMISE * promised)
        if as_promised and length > FULL_STEP and self.study.remaining >= count:
            further = self.model.minimise_nearby(2 * REACH)
            candidate = further if trial.rises(further).mean() < rise else candidate
        elif rise < min(-LIKELY * error, promised):
            candidate = self._extended(trial, candidate, LIKELY * noise)
        box.move(candidate)
        clear = as_promised and rise < -LIKELY * error and length > SHORT_STEP
        return Result.GAINED if clear else Result.UNCLEAR

    def _extended(self, trial: Trial, x: Floats, margin: float) -> Floats:
        """Along a kink a quadratic's steps fall far short, so double one while that pays."""
        for _ in range(DOUBLINGS):
            further = self.box.point((2 * self.box.steps(x)).clip(*self.box.limits(FARTHEST)))
            if self.study.remaining < trial.replications:
                break
            if not trial.rises(further).mean() < trial.rises(x).mean() - margin:
                break
            x = further
        return x

    def _reshape(self, model: Terms, step: Floats, result: Result, moved: float) -> None:
        """Each principal axis tends to the length at which the objective rises by one target:
        well above the noise, and in proportion to what steps still gain."""
        shape, failed = self.shape, result == Result.FAILED
        self.signal *= AFTER_A_FAILURE if failed else 1.0
        latest = islice(self._own.runs.latest_first(), BLOCKS_FOR_ROUGHNESS)
        roughness = np.mean(
            [Scatter.of(b, self.study.domain).roughness(self.lines) for b in latest][::-1]
        )
        error = np.sqrt((roughness + SLOPE_NOISE * model.noise / shape.dim**2) / model.replications)
        target = max(self.signal * error, 0.0 if failed else -model(step) / (2 * shape.dim))
        values, vectors = np.linalg.eigh(model.fitted_curvature * shape.coupled())
        normals, room = self.box.faces()
        held = normals[room < CRAMPED].T  # The slope across a constraint leads nowhere.
        slope = model.slope - held @ np.linalg.lstsq(held, model.slope, SAME_FACE)[0]
        lifts = np.abs(values) / 2 + SLOPE_LIFT * np.abs(slope @ shape.axes @ vectors)
        factors = np.sqrt(np.divide(target, lifts, out=np.full(shape.dim, np.inf), where=lifts > 0))
        # While moves surely gain, it shrinks only as they do, or it would close up on a kink.
        moved *= -model(step) > SURE * np.sqrt(model.noise / model.replications * shape.dim)
        limits = (
            (SHRINK, AFTER_A_FAILURE)
            if failed
            else (np.clip(RADII_PER_MOVE * moved, SHRINK, 1), GROW)
        )
        extents = shape.stretch(vectors, factors.clip(*limits))
        self.widenings = np.where(extents > WIDENED, self.widenings + 1, 0)
        hurry = (self.widenings > PATIENCE) | (
            (result == Result.GAINED) & (np.abs(step) > FULL_STEP)
        )
        self.box.scale(np.where(hurry, 2.0, extents))
