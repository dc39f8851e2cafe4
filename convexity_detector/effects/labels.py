"""From the lines along a variable to one word.

A word is given only if the moves that the runs show lead to it, and it would stay the same with
every move that they leave in doubt.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from convexity_detector.effects.moves import Line, Moves, moves_along
from convexity_detector.effects.result import Effect, Label
from convexity_detector.effects.unseen import Unseen
from problems.arrays import Flags, Floats
from problems.statistics import standard_error

FLAT = 0.02
"""Of the output's range."""
FLAT_ON_ONE_LINE = 5
"""Times as much may hide in the noise of any one line, if their average is flat."""
FLAT_BESIDE_THE_STRONGEST = 0.2
"""Of the strongest variable's move. Among a hundred equal variables, none is flat."""
TRIFLE = 0.001
"""Of the output's range. A smaller move is no turn."""
FALSE_MOVES = 0.05
"""The risk for one variable, which is shared among the points of its lines."""
HINT, DOUBT = 2.0, 1.0
"""Standard errors. A move is in doubt if it is `HINT` above a trifle, or `DOUBT` from large."""
LARGE, LARGE_ON_ONE_LINE = 0.1, 0.7
"""Of the variable's own move: what may hide in the average of its lines, and in any one."""
SLIGHT = 0.02
"""Of the same. While a turn this deep could hide, runs that are left over are worth spending."""
LEVEL, STRAIGHT = 0.03, 0.06
"""Of the steepest line's move: the most that a level line moves, and that a straight one bends."""
FEWEST_LINES = 3
"""With fewer, nothing is known of what the other variables change."""
LINES_KEPT = 7


class Variable(NamedTuple):
    lines: list[Line]
    fewest_lines: int = FEWEST_LINES
    is_ordered: bool = True


class Pattern(NamedTuple):
    """What some line does. One that turns twice has both a valley and a peak."""

    up: bool
    down: bool
    valley: bool
    peak: bool

    @property
    def is_crossed(self) -> bool:
        return self.up and self.down and not (self.valley or self.peak)

    @property
    def label(self) -> Label:
        if self.valley != self.peak:
            return "valley" if self.valley else "peak"
        if self.up != self.down:
            return "rises" if self.up else "falls"
        return "mixed" if self.up else "unclear"


@dataclass(frozen=True, eq=False)
class Reading:
    effect: Effect
    wants_runs: bool = True
    between: Floats | None = None
    """If lines rise and fall but none turns: the point at which one would be likeliest to."""


def read_output(variables: dict[str, Variable], unseen: Unseen) -> dict[str, Reading]:
    """For one output. Its variables are read together, since they share its range."""
    moves = {name: moves_along(own.lines, unseen) for name, own in variables.items() if own.lines}
    every = [line for own in variables.values() for line in own.lines]
    swings = (own.swing(-HINT) for each, average in moves.values() for own in (*each, average))
    strongest = max(swings, default=0.0)
    extent = max(strongest, _range(every))
    rounding = 1e-12 * max((np.abs(line.values).max() for line in every), default=0.0)
    flat = max(min(FLAT * extent, FLAT_BESIDE_THE_STRONGEST * strongest), rounding)
    is_noisy = any(np.ptp(line.values, axis=0).any() for line in every)
    readings = dict.fromkeys(variables, Reading(Effect("unclear")))
    for name, (each, average) in moves.items():
        variable = variables[name]
        judge = _Judge(each, average, flat, max(TRIFLE * extent, rounding))
        label = judge.label(variable.is_ordered)
        # An output that is random elsewhere and never changes here may only have rare events.
        is_idle = is_noisy and not np.ptp(np.hstack([own.values.ravel() for own in variable.lines]))
        if is_idle or (len(each) < variable.fewest_lines and not judge.is_surely_mixed(variable)):
            label = "unclear"
        size = max(_usual_swing(each), average.swing(-HINT))
        curves = tuple(own.curve() for own in each[-LINES_KEPT:])
        effect = Effect(label, size / extent if extent else 0.0, average.curve(), curves)
        is_crossed = variable.is_ordered and label != "flat" and judge.shown(each).is_crossed
        between = _between(variable.lines, each) if is_crossed else None
        readings[name] = Reading(effect, not judge.is_settled(label), between)
    return readings


@dataclass(frozen=True, eq=False)
class _Judge:
    each: list[Moves]
    average: Moves
    flat: float
    trifle: float

    def label(self, is_ordered: bool) -> Label:
        each, average = self.each, self.average
        if self._is_flat():
            return "flat"
        if max(own.swing(-self._sure(own)) for own in (*each, average)) <= self.flat:
            # It may move surely and yet be flat, so only the estimate can speak for its size.
            if not is_ordered or average.swing(-DOUBT) <= self.flat:
                return "unclear"
        elif not is_ordered:
            return "mixed"
        alone = self.shown(each)
        if alone.is_crossed:
            return "mixed" if self._has_no_turn_between() else "unclear"
        # An average of valleys can have a peak, so it speaks only where the lines cannot.
        if alone.label != "unclear" and self._with_doubts(each, each, []).label == alone.label:
            return alone.label
        shown = self.shown([*each, average])
        doubted = self._with_doubts([*each, average], [average], each)
        return shown.label if shown.label == doubted.label and not shown.is_crossed else "unclear"

    def is_settled(self, label: Label) -> bool:
        """An optimum near an end makes only a slight turn, and yet is what a user is after."""
        if label in ("flat", "mixed", "unclear"):
            return label != "unclear"
        average = self.average
        if average.errors.max() <= self.trifle:
            return True
        could = average.changes + HINT * average.errors > max(SLIGHT * self._size, self.trifle)
        return _pattern([could, *map(self._shown, self.each)]).label == label

    def is_surely_mixed(self, variable: Variable) -> bool:
        """So that no further line could change that."""
        shown = self.shown(self.each)
        return shown.valley and shown.peak if variable.is_ordered else shown.up or shown.down

    def shown(self, curves: list[Moves]) -> Pattern:
        return _pattern(self._shown(own) for own in curves)

    @property
    def _size(self) -> float:
        return max(self.average.swing(), _usual_swing(self.each))

    def _shown(self, own: Moves) -> Flags:
        return own.changes - self._sure(own) * own.errors > self.trifle

    def _sure(self, own: Moves) -> float:
        return own.quantile(FALSE_MOVES / sum(len(line.places) for line in self.each))

    def _with_doubts(self, curves: list[Moves], close: list[Moves], rough: list[Moves]) -> Pattern:
        size, rises = self._size, [self._shown(own) for own in curves]
        for own in close:
            is_hinted = own.changes - HINT * own.errors > self.trifle
            rises.append(is_hinted | self._could_pass(own, LARGE * size))
        rises += [
            self._shown(own) | self._could_pass(own, LARGE_ON_ONE_LINE * size) for own in rough
        ]
        return _pattern(rises)

    def _could_pass(self, own: Moves, size: float) -> Flags:
        return own.changes + DOUBT * own.errors > max(size, self.trifle)

    def _is_flat(self) -> bool:
        loosely = FLAT_ON_ONE_LINE * self.flat
        return self.average.swing(DOUBT) <= self.flat and all(
            own.swing(-HINT) <= self.flat and own.swing(DOUBT) <= loosely for own in self.each
        )

    def _has_no_turn_between(self) -> bool:
        """Between a line that rises and one that falls is one whose ends are level. It has a turn
        unless the lines are straight, or it is level all the way."""
        average, steepest = self.average, max(own.swing() for own in self.each)
        places, means = average.places, average.means
        long = [own for own in self.each if np.ptp(own.places) >= np.ptp(places)]
        if len(places) == 2 or min(own.swing(DOUBT) for own in long) <= LEVEL * steepest:
            return True
        bends = np.abs(means - np.interp(places, places[[0, -1]], means[[0, -1]]))
        errors = average.errors[[0, -1]].max(axis=0)
        is_hinted = (bends - HINT * errors > self.trifle).any()
        return not is_hinted and bool((bends + DOUBT * errors <= STRAIGHT * steepest).all())


def _usual_swing(each: list[Moves]) -> float:
    return float(np.mean([own.swing(-HINT) for own in each]))


def _pattern(rises: Iterable[Flags]) -> Pattern:
    """Each matrix says whether the column's place is higher than the row's."""
    found = np.zeros(4, dtype=bool)
    for higher in rises:
        up, down = np.triu(higher), np.triu(higher.T)
        found |= [up.any(), down.any(), _follows(down, up), _follows(up, down)]
    return Pattern(*found.tolist())


def _follows(first: Flags, second: Flags) -> bool:
    has_ended = np.logical_or.accumulate(first.any(axis=0))
    return bool((has_ended & second.any(axis=1)).any())


def _range(lines: list[Line]) -> float:
    """Of the mean over all these points, without what noise adds to it."""
    if not lines:
        return 0.0
    means = np.hstack([line.values.mean(axis=0) for line in lines])
    errors = [standard_error(line.values) for line in lines]
    typical = np.median(np.hstack(errors))
    margins = HINT * np.maximum(np.hstack(errors), typical)
    return float((means - margins).max() - (means + margins).min())


def _between(lines: list[Line], each: list[Moves]) -> Floats | None:
    """By the secant, from the gentlest rise and the gentlest fall."""
    gains = np.array([own.changes[0, -1] for own in each])
    if not (gains > 0).any() or not (gains < 0).any() or not gains.all():
        return None
    up, down = (int(np.where(side * gains > 0, side * gains, np.inf).argmin()) for side in (1, -1))
    share = gains[up] / (gains[up] - gains[down])
    return lines[up].base + share * (lines[down].base - lines[up].base)
