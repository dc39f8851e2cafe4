"""The search when noise swamps the gradients: stochastic approximation, with averaging.

Every gradient is on new replications, and none is spent on learning the curvature. The steps
are scaled by the gradients' own size and correlation (Duchi, Hazan and Singer, 2011), and the
answer is the average of the later points (Polyak and Juditsky, 1992).
"""

from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from solvers_adapter.models.box import Box
from solvers_adapter.models.cuts import Cut
from solvers_adapter.models.subproblem import lowest_step
from solvers_adapter.solvers.slopes import Slopes

DECAY = 0.75
"""The power at which the steps shorten. Averaging needs one between a half and 1."""
BATCH_SHARE = 1 / 40
"""Of the replications so far, for one step; the steps then grow as the budget's logarithm."""
FORGOTTEN = 0.25
"""The share of the first replications that the average and the scaling leave out."""
FIRST_REPLICATIONS, HALVINGS = 3, 8
"""The first step also finds the gain, by halving it at most so often."""
MEMORY, DRIFTS = 0.85, (-2.5, 3.5)
"""For a fading sum of the cosines between steps. Past these, the gain is halved or doubled."""
RECOMMENDED_EVERY = 1.15
"""The factor by which the replications grow between two answers, which keeps the path short."""
MOST_CORRELATION = 0.95
"""Of what was seen, so that the scaling can always be inverted."""
NEGLIGIBLE, TINY = 1e-9, 1e-150
"""They keep 0 from being divided by 0: the first is relative, the second below any units."""


class AveragingSearch:
    def __init__(self, box: Box, slopes: Slopes, fewest: int = 1) -> None:
        self.box, self.slopes, self.study, self.fewest = box, slopes, box.study, fewest
        self._walker = replace(box, recommends=False)
        self._points, self._gradients = list[Floats](), list[Floats]()
        """One of each for every replication; the gradients are in radii."""
        self._gain, self._clock, self._recommended = 0.0, 0, 0
        self._last_step: Floats = np.zeros(len(box.centre))
        self._drift = 0.0

    def run(self) -> None:
        """Stops with budget to spare if the slopes turn out to be biased."""
        study, slopes = self.study, self.slopes
        while not slopes.are_suspect:
            wanted = max(
                self.fewest, int(BATCH_SHARE * self._clock), FIRST_REPLICATIONS * (not self._gain)
            )
            count = min(wanted, study.remaining // slopes.cost)
            if count < wanted / 2:
                break
            self._step(count)
            if self._clock >= RECOMMENDED_EVERY * self._recommended:
                self._recommend()
        self._recommend()

    @property
    def is_misled(self) -> bool:
        return self.slopes.are_suspect

    def _step(self, count: int) -> None:
        walker, study = self._walker, self.study
        cut = self.slopes.at(self._allowed(walker.centre, at_random=True), study.fresh(count))
        self.slopes.test(cut)
        self._gradients += list(cut.slopes * walker.radii)
        metric = self._metric()
        self._gain = self._gain or self._newton_gain(cut, metric)
        gain = self._gain * min(1.0, count / (1 + (self._clock + count) / 2) ** DECAY)
        z = self._moved(cut.slope, metric, gain)
        self._adapt(walker.steps(z), metric)
        walker.move(z)
        self._points += [walker.centre] * count
        self._clock += count

    def _adapt(self, step: Floats, metric: Floats) -> None:
        """Steps that keep turning back are too long, and those that keep on are too short."""
        lengths = (step @ metric @ step) * (self._last_step @ metric @ self._last_step)
        if lengths > 0:
            self._drift = MEMORY * self._drift + step @ metric @ self._last_step / np.sqrt(lengths)
        if not DRIFTS[0] < self._drift < DRIFTS[1]:
            self._gain, self._drift = self._gain * 2 ** np.sign(self._drift), 0.0
        self._last_step = step

    def _metric(self) -> Floats:
        """The root of the gradients' second moment. Correlations are shrunk as far as they may be
        chance."""
        rows = np.array(self._gradients[int(FORGOTTEN * len(self._gradients)) :])
        (count, dim), moment = rows.shape, rows.T @ rows / len(rows)
        sizes = np.sqrt(moment.diagonal()) + NEGLIGIBLE * np.sqrt(moment.max()) + TINY
        correlation = moment / np.outer(sizes, sizes) * (1 - np.eye(dim))
        kept = np.clip(
            1 - dim * (dim - 1) / count / ((correlation**2).sum() + NEGLIGIBLE), 0, MOST_CORRELATION
        )
        values, vectors = np.linalg.eigh(kept * correlation + np.eye(dim))
        return (vectors * np.sqrt(values)) @ vectors.T * np.sqrt(np.outer(sizes, sizes))

    def _moved(self, slope: Floats, metric: Floats, gain: float) -> Floats:
        walker = self._walker
        step, (down, up) = -gain * np.linalg.solve(metric, slope * walker.radii), walker.limits(1.0)
        free = walker.centre + step * walker.radii
        if ((down <= step) & (step <= up)).all() and self.study.domain.allows_relaxed(free):
            return free
        terms = np.zeros(1), slope[None] * walker.radii, metric / gain
        z = walker.relaxed(lambda *region: lowest_step(*terms, *region)[0], (down, up))
        return z.clip(self.study.domain.lower, self.study.domain.upper)

    def _newton_gain(self, cut: Cut, metric: Floats) -> float:
        """The gain at which curvature takes back half of what the slope promises."""
        gain, count = 1.0, len(cut.losses)
        for _ in range(min(HALVINGS, self.study.remaining // count)):
            z = self._allowed(self._moved(cut.slope, metric, gain))
            lift = cut.lifts(z, self.study.sample(z, cut.replications)).mean()
            if lift <= -cut.slope @ (z - cut.point) / 2:
                break
            gain /= 2
        return 2 * gain

    def _allowed(self, z: Floats, *, at_random: bool = False) -> Floats:
        integer = self.study.domain.integer
        if at_random and integer.any():
            z = np.where(integer, np.floor(z + self.study.rng.random(len(z))), z)
        return z if self.study.domain.allows(z) else self.box.point(self.box.steps(z))

    def _recommend(self) -> None:
        if self._points:
            later = self._points[int(FORGOTTEN * len(self._points)) :]
            self.box.move(self._allowed(np.mean(later, axis=0)))
            self._recommended = self._clock
