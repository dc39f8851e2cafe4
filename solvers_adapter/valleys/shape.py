"""The shape of an objective that is not convex. It is the finding of a search, and no proof."""

import contextlib
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from convexity_detector.verdict.witness import Witness
from problems.arrays import Floats
from problems.statistics import Estimate
from problems.study import OutOfRuns, OutOfTime, Study
from solvers_adapter.valleys.gaps import largest_gap
from solvers_adapter.valleys.ground import Ground
from solvers_adapter.valleys.land import Land
from solvers_adapter.valleys.ridges import (
    FIRST_LOOK,
    Ridge,
    confirm,
    least_ridge,
    ridge_between,
)
from solvers_adapter.valleys.walker import (
    USUAL_STEPS,
    runs_for_a_step,
    settled,
)

Name = Literal["convex", "nearly_convex", "one_valley", "several_valleys"]

SIMPLE = ("nearly_convex", "one_valley")
"""The shapes for which one local search will do."""
NEARLY = 0.15
"""Of the gain: the largest gap of an objective that is nearly convex."""
APART = 0.15
"""Of a range. Small gaps can make hollows that are nearer than this, which trap nothing much."""
FEWEST_STARTS, USUAL_STARTS, MOST_STARTS = 4, 10, 30
"""To say that there is one valley; before runs go to replications; and that leave a basin of a
tenth of the region a chance of 4% to be missed."""
TOO_NOISY = 0.35
"""Of the gain. If so high a ridge could hide in the noise, finding none says nothing."""
SLIGHT_DROP = 0.05
"""Of a ridge. Walkers may end this far above the bottoms of their valleys."""
SURVEY_SHARE, GAPS_SHARE = 0.08, 0.15
STEPS_TO_MEET = 4
"""About how many a walker takes to reach the trail of another."""
DIPS_TRIED, AXES_SEEN_CLOSELY, STARTS_AT_A_TIME = 3, 2, 3


@dataclass(frozen=True, eq=False)
class Trap:
    ends: Floats
    """Where two walkers settled, the lower first."""
    ridge: Floats
    height: float
    """Of the ridge, above the higher end."""
    drop: float
    """From that end to the lower; 0 if the runs cannot tell them apart."""

    @classmethod
    def of(cls, ends: Floats, ridge: Floats, heights: Floats) -> "Trap":
        order = heights[:, 1:].mean(axis=0).argsort(kind="stable")
        low, high = heights[:, 1 + order].T
        height, drop = float((heights[:, 0] - high).mean()), Estimate(high - low)
        is_sure = drop.interval()[0] > SLIGHT_DROP * height
        return cls(ends[order], ridge, height, drop.mean * is_sure)


@dataclass(frozen=True, eq=False)
class Shape:
    """In coordinates, and as minimised."""

    name: Name | None = None
    gap: float | None = None
    """The objective's largest, as far as was found."""
    gain: float = 0.0
    """From a usual point of the region down to the lowest."""
    trap: Trap | None = None
    """In a nearly convex objective, a small hollow."""
    starts: int = 0
    """Of walkers, each from a place of its own."""
    ends: tuple[Floats, ...] = ()
    """Where they settled, the lowest first."""
    doubt: Literal["runs", "noise", "ridge", "binary"] | None = "runs"
    """Why it has no name. A ridge may have been neither confirmed nor ruled out."""


def least_runs(dim: int) -> int:
    """For a search of a model with little noise that can say "one valley"."""
    return (USUAL_STARTS + 2) * USUAL_STEPS * (2 * dim + 3) + 100


def shape_of(study: Study, witness: Witness | None, known: Floats, runs: int) -> Shape:
    """`witness` is the objective's, if it has one. `known` are points that may be good."""
    search = _Search(witness)
    with contextlib.suppress(OutOfRuns, OutOfTime), study.capped(runs):
        search.run(study, known)
    return search.conclude()


class _Search:
    def __init__(self, witness: Witness | None) -> None:
        self._witness, self._gap = witness, witness.gap if witness else None
        self._land: Land | None = None
        self._trap: Trap | None = None
        self._gain: Estimate | None = None
        self._has_sought_gaps = self._is_in_doubt = False

    def run(self, study: Study, known: Floats) -> None:
        runs = study.remaining
        ground = Ground(study, runs / least_runs(study.region.dim))
        land = Land(ground, known)
        land.survey(int(SURVEY_SHARE * runs) // ground.depth)
        land.walk(land.new_walkers(1))
        self._land = land
        self._try_the_dips(land)
        if self._is_decided(land):
            return
        self._gain = ground.fresh_gain()
        if self._witness is not None and not self._has_large_gap(land):
            self._gap = largest_gap(land, self._witness, int(GAPS_SHARE * runs))
        self._has_sought_gaps = True
        axes = study.rng.permutation(study.region.dim)[:AXES_SEEN_CLOSELY]
        for dip in land.small_dips(axes)[:1]:
            if dip.depth > least_ridge(ground):
                self._test(land, dip.x)
        walk, kept = STEPS_TO_MEET * runs_for_a_step(ground), 3 * study.replications_in(FIRST_LOOK)
        while not self._is_decided(land) and land.starts < MOST_STARTS:
            count = min((study.remaining - kept) // walk, STARTS_AT_A_TIME)
            if count < 1 or not (walkers := land.new_walkers(count)):
                return
            best = land.best
            for own in land.walk(walkers):
                self._test(land, best if (own.x == land.best).all() else own.x)

    def conclude(self) -> Shape:
        if (land := self._land) is None:
            return Shape(gap=self._gap)
        ground, ends = land.ground, tuple(own.x for own in land.ranked())
        gain = max(self._gain.mean, 0.0) if self._gain else 0.0
        shape = Shape(None, self._gap, gain, None, land.starts, ends, None)
        if self._is_decided(land):
            return replace(shape, name="several_valleys", trap=self._trap)
        if (ground.region.steps == 1).any():  # No ridge can stand between two values.
            return replace(shape, doubt="binary")
        if self._is_in_doubt:
            return replace(shape, doubt="ridge")
        if self._gain and self._is_too_noisy(ground, self._gain):
            return replace(shape, doubt="noise")
        if self._has_sought_gaps and not self._has_large_gap(land):
            return replace(shape, name="nearly_convex", trap=self._trap)
        if land.starts >= FEWEST_STARTS:
            return replace(shape, name="one_valley")
        return replace(shape, doubt="runs")

    @staticmethod
    def _is_too_noisy(ground: Ground, gain: Estimate) -> bool:
        noise = max(ground.noise, gain.error * np.sqrt(gain.count / ground.depth / 2))
        return bool(least_ridge(ground) + 2 * noise > TOO_NOISY * gain.mean and noise)

    def _has_large_gap(self, land: Land) -> bool:
        """Without a witness, nothing says that they are small."""
        ridge = self._trap.height if self._trap else 0.0
        gain = self._gain.mean - self._gain.error if self._gain else land.ground.gain
        return self._gap is None or max(self._gap, ridge) > NEARLY * gain

    def _is_decided(self, land: Land) -> bool:
        if self._trap is None:
            return False
        return bool(land.ground.distances(*self._trap.ends) > APART) or self._has_large_gap(land)

    def _try_the_dips(self, land: Land) -> None:
        ground, first = land.ground, land.best
        chord = self._witness.points[:2] if self._witness else first[None]
        dips = land.dips(np.diff(ground.region.to_unit(chord), axis=0))
        deep = [own.x for own in dips if own.depth > least_ridge(ground)]
        for x in [*deep[:DIPS_TRIED], first]:
            self._test(land, x)

    def _test(self, land: Land, x: Floats) -> None:
        """Whether a ridge parts `x` from the nearest place where a walker ended lower."""
        ground = land.ground
        height = ground.heights(x[None])[0]
        lower = [own.x for own in land.ends if own.height <= height and (own.x != x).any()]
        if self._is_decided(land) or not lower:
            return
        ends = np.array([lower[ground.distances(np.array(lower), x).argmin()], x])
        if (ridge := ridge_between(ground, ends)) is not None:
            ends[1] = _bottom(land, x, ridge)
            before, self._is_in_doubt = self._is_in_doubt, True  # In case the runs end here.
            heights, is_ridge = confirm(ground, ridge, ends)
            self._is_in_doubt = before or is_ridge is None
            if is_ridge:
                self._trap = Trap.of(ends, ridge.x, heights)


def _bottom(land: Land, x: Floats, ridge: Ridge) -> Floats:
    """Of the valley that `x` lies in, by steps that are too short to cross the ridge."""
    if any((own.x == x).all() for own in land.ends):
        return x
    walker = settled(land.ground, x)
    if ridge.parts(land.ground, np.array([x, walker.x])):
        return x
    land.ends.append(walker)
    return walker.x
