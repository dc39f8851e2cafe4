"""Splits boxes of plans until each has a corner that should clearly break a limit."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers_adapter.plans.belief import Belief
from solvers_adapter.plans.proof.boxes import Box

PROMISED, SHOWN = 1.0, 0.6
"""In deviations of a replication: the excess that the belief, or its own runs, must give a corner.
A split then costs more runs than the test of that corner does."""
REHEARSALS = 8
"""The replications by which a corner is judged."""
MOST_CUTS = 6
"""The levels of one variable at which a split is considered."""


class Piece(NamedTuple):
    box: Box
    plan: Floats
    limit: int | None
    """From 0: the one that this corner should break. None if the box holds only this plan."""


class Splitter:
    def __init__(self, ways: Floats, most: int) -> None:
        """`ways` has a row for each limit. It gives up after so many boxes in all."""
        self._ways, self._left = ways, most

    def pieces(self, belief: Belief, boxes: list[Box], ceiling: float) -> list[Piece] | None:
        """They hold each plan of the boxes that costs less than the `ceiling`, and hold it once."""
        pieces, waiting = list[Piece](), list(boxes)
        while waiting:
            if (box := waiting.pop().under(ceiling)) is None:
                continue
            if (left := self._left - 1) < 0:
                return None
            self._left = left
            if box.is_one_plan:
                pieces += [Piece(box, box.lower, None)] * belief.lattice.allows(box.lower)
                continue
            corners, merits = self._corners(belief, [box])
            if merits.max() >= 1:
                pieces.append(Piece(box, corners[0, merits.argmax()], int(merits.argmax())))
            else:
                waiting += self._split(belief, box)
        return pieces

    def _split(self, belief: Belief, box: Box) -> list[Box]:
        """It peels off the largest end that a corner can stand for, or else halves the box."""
        widths = box.upper - box.lower
        cuts = [
            (k, level)
            for k in np.flatnonzero(widths).tolist()
            for level in np.unique(np.linspace(box.lower[k], box.upper[k] - 1, MOST_CUTS).round())
        ]
        parts = [part for cut in cuts for part in box.halves(*cut)]
        shares = [np.prod((part.upper - part.lower + 1) / (widths + 1)) for part in parts]
        worth = shares * (self._corners(belief, parts)[1].max(axis=1) >= 1)
        if worth.any():
            return list(box.halves(*cuts[worth.argmax() // 2]))
        # A variable without a way must come down to one level before any corner can serve.
        k = np.lexsort((widths, box.spans, (self._ways == 0).any(axis=0), widths > 0))[-1]
        return list(box.halves(k, (box.lower[k] + box.upper[k]) // 2))

    def _corners(self, belief: Belief, boxes: list[Box]) -> tuple[Floats, Floats]:
        """Boxes by limits: the most generous corner, and its `merits` on that limit."""
        lower, upper = np.array([(box.lower, box.upper) for box in boxes]).swapaxes(0, 1)[
            :, :, None
        ]
        corners = np.where(self._ways > 0, upper, lower)
        own = merits(belief, corners.reshape(-1, belief.lattice.dim))
        own = own.reshape(len(boxes), len(self._ways), -1).diagonal(axis1=1, axis2=2)
        serves = ((self._ways != 0) | (lower == upper)).all(axis=2) & (own >= 1)
        serves[serves] = [*map(belief.lattice.allows, corners[serves])]
        return corners, np.where(serves, own, 0.0)


def merits(belief: Belief, plans: Floats) -> Floats:
    """Plans by limits: 1 or more if it would make a good witness."""
    seen, tally = belief.at(plans), belief.tally
    found = (seen.means - seen.errors / 2) / (belief.deviations(seen) * PROMISED).clip(1e-9)
    places = tally.places(plans)
    is_tried = (places >= 0) & (
        tally.counts[places] >= (1 if tally.is_silent.all() else REHEARSALS)
    )
    own = places[is_tried]
    found[is_tried] = tally.means[own] / (np.sqrt(tally.variances[own]) * SHOWN).clip(1e-150)
    return found[:, 1:]
