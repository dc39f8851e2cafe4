"""A variable may act through steps, such as a fee, that few draws or none straddle.

A replication is flat on either side of its step, so those draws miss the slope that the steps give
to the mean. The margins allow for that, by the height that a step could have.
"""

from typing import NamedTuple, Self

import numpy as np

from problems.arrays import Floats
from problems.study import Study
from solvers_adapter.bound.planes.room import Room

UNSEEN = 1.8
"""Steps that no draw met may be as frequent as if 3.7 had, and a margin is two standard errors."""
CHORDS, PROBE_REPLICATIONS = 4, (12, 50)
"""At most one chord for each variable. Fewer replications on each would prove nothing."""
PROBE_SHARE, MOST_SHARE = 0.04, 0.1
"""Of the bound's runs."""
STEPS_SEEN = 10
"""Without a probe, the box is wide enough for so many draws to straddle a step that each
replication has somewhere in a variable's range."""
ENOUGH_FOR_A_RARE_ONE, ROUNDING = 100, 1e-12
HIDDEN, PLAIN = 2.0, 30.0
"""A step can hide in noise if it is at most so many deviations high; and a gap between replications
is plainly one if it is so many times their usual distance from the median."""


class Steps(NamedTuple):
    """What long chords through the answer show of the height of each output's steps."""

    least: Floats
    most: Floats
    """0 where all the replications bend alike, as they do if noise only shifts and tilts them."""

    @classmethod
    def unknown(cls, outputs: int) -> Self:
        return cls(np.zeros(outputs), np.full(outputs, np.inf))

    @classmethod
    def probed(cls, study: Study, room: Room, runs: int) -> Self:
        region, chords = study.region, min(CHORDS, room.dim)
        count = int(
            np.clip(
                PROBE_SHARE * runs / chords / 4,
                PROBE_REPLICATIONS[0],
                PROBE_REPLICATIONS[1] * CHORDS / chords,
            )
        )
        if study.is_exact:
            return cls(*np.zeros((2, 1 + study.limits)))
        if 4 * chords * count > MOST_SHARE * runs:
            return cls.unknown(1 + study.limits)
        here, bends, levels = room.points(np.zeros((1, room.dim))), [], []
        for way in study.rng.choice([-1, -0.6, 0.6, 1], (chords, room.dim)):
            ends = region.pull(here, region.to_unit(here) + np.array([way, -way]))
            points = np.vstack([ends, room.domain.full(room.domain.reduced(ends.mean(axis=0)))])
            if region.whole.any() and (line := region.line(ends[0], ends[1], 3)) is not None:
                points = line[[0, 2, 1]]
            if not region.contains(points).all():
                return cls.unknown(1 + study.limits)
            outputs = study.outputs(np.vstack([points, here]), study.fresh(count))
            own = np.array([1, 1, -2, 0]) @ outputs
            bends.append(own * (np.ptp(own, axis=0) > ROUNDING * np.abs(outputs).max(axis=(0, 1))))
            levels.append(outputs[:, -1])
        # Where every replication at the answer pays a fee, or none does, only the bends show it.
        least = np.max([*map(_plain_gaps, bends)], axis=0)
        most = np.ptp(bends, axis=1).max(axis=0)
        return cls(cls(least, most).heights(np.vstack(levels)), most)

    def least_size(self, axes: Floats, count: int) -> Floats:
        """Of a box, in lengths of the axes."""
        width = min(STEPS_SEEN / count, 0.5) * np.isinf(self.most).any()
        return width / np.linalg.norm(axes, axis=0)

    def heights(self, outputs: Floats) -> Floats:
        """That a step could have in each output, given also some replications at one point."""
        hidden = np.maximum(_gaps(outputs).max(axis=0, initial=0), HIDDEN * outputs.std(axis=0))
        # The chords may have missed a rare one.
        rare = _plain_gaps(outputs) if len(outputs) >= ENOUGH_FOR_A_RARE_ONE else 0 * hidden
        return np.max([self.least, np.minimum(hidden, self.most), rare], axis=0)


def _gaps(values: Floats) -> Floats:
    return np.diff(np.sort(values, axis=0), axis=0)


def _plain_gaps(values: Floats) -> Floats:
    """The largest, if it dwarfs the spread or most values coincide; and otherwise 0."""
    gaps, usual = (
        _gaps(values),
        np.quantile(np.abs(values - np.median(values, axis=0)), 0.75, axis=0),
    )
    largest = gaps.max(axis=0)
    return largest * ((largest > PLAIN * usual) | (np.quantile(gaps, 0.7, axis=0) < 1e-6 * largest))


def unseen_slopes(axes: Floats, widths: Floats, height: float) -> Floats:
    """For each axis, a row (0, b) of one standard error. `widths` add up the boxes' sizes."""
    slopes = UNSEEN * height / widths[:, None] * np.linalg.inv(axes)
    return np.column_stack([np.zeros(len(axes)), slopes])


def unseen_terms(widths: Floats, count: int, height: float) -> Floats:
    """The same for the floor of so many stars, whose slopes are measured over these widths."""
    return np.diag(np.r_[0, UNSEEN * height / count / widths])
