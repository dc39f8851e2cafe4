"""Runs at a star of points give a floor whose mean lies under a convex function.

Beyond a point, such a function falls no faster than it did from the point's other side (compare
Eckman, Plumlee and Nelson, 2022). Averaged over the middles in a box, those differences add up to
ones between the box's faces, which noise disturbs far less.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from problems.arrays import Floats
from problems.study import Request, Study
from solvers_adapter.bound.stars.grid import Grid, star


@dataclass(frozen=True, eq=False)
class Shape:
    arms: Floats
    """In steps along each axis."""
    halves: Floats
    """The star's middle is drawn from up to so many arms either way."""
    tolerance: float = 0.0

    @property
    def cost(self) -> int:
        """The runs of one star."""
        return 1 + 2 * (len(self.arms) + int(np.count_nonzero(self.halves)))

    @cached_property
    def widths(self) -> Floats:
        """The steps that a slope is measured over."""
        return self.arms * (2 * self.halves + 1)

    @cached_property
    def allowance(self) -> Floats:
        """The most that the tolerance adds to a row: itself, for each value that is subtracted."""
        slopes = np.tile(1 / self.widths, 2)
        return self.tolerance * np.r_[1 + np.count_nonzero(self.halves), slopes]

    def placed(self, grid: Grid, target: Floats, curvature: Floats) -> Floats:
        return grid.placed(target, star(self.arms), curvature, self.arms * self.halves)

    def places(self, shift: Floats) -> Floats:
        """A middle so many arms from the box's; that point moved one arm beyond each face, ahead
        and then behind; and moved onto the faces, where the box has any width."""
        ends = self.halves + 1, -self.halves - 1, self.halves, -self.halves
        moves = [np.diag(end - shift) for end in ends]
        wide = self.halves > 0
        return (
            shift + np.vstack([0 * shift, *moves[:2], moves[2][wide], moves[3][wide]])
        ) * self.arms

    def gains(self, losses: Floats) -> Floats:
        """Rows that bend at the box's middle, from replications by the answer and the `places`."""
        dim, wide, count = len(self.arms), self.halves > 0, 2 * self.halves + 1
        rises = losses[:, 2:] - losses[:, 1:2]
        past_high, past_low, faces = np.split(rises, [dim, 2 * dim], axis=1)
        high, low = np.zeros((2, *past_high.shape))
        high[:, wide], low[:, wide] = np.split(faces, 2, axis=1)
        sag = (high + low + (count - 1) * (past_high + past_low)) / (2 * count)
        height = losses[:, 0] - losses[:, 1] + sag.sum(axis=1)
        return self.allowance + np.column_stack(
            [height, (past_low - high) / self.widths, (past_high - low) / self.widths]
        )


def draw(
    study: Study, grid: Grid, shape: Shape, middles: Floats, nodes: Floats
) -> tuple[Floats, Floats]:
    """Each fresh replication runs the answer, and a star in the box round each of its `middles`.

    It gives the losses at the answer, and replications by boxes by the terms of rows that bend at
    each box's node. There must be at least two replications.
    """
    count, boxes, dim = middles.shape
    halves = shape.halves.astype(int)
    shifts = study.rng.integers(-halves, halves + 1, (count, dim)).astype(float)
    # Replications at the same points go in one request.
    starts = np.flatnonzero(
        np.diff(np.c_[shifts, middles.reshape(count, -1)], axis=0, prepend=np.inf).any(axis=1)
    )
    batch = list[Request]()
    for first, length in zip(starts, np.diff(starts, append=count), strict=True):
        places = (middles[first, :, None] + shape.places(shifts[first])).reshape(-1, dim)
        batch.append(
            Request(grid.points(np.vstack([np.zeros(dim), places])), study.fresh(int(length)))
        )
    losses = np.vstack(study.sample_each(batch))
    stars = np.split(losses[:, 1:], boxes, axis=1)
    rows = np.stack([shape.gains(np.c_[losses[:, 0], own]) for own in stars], axis=1)
    down, up = np.split(rows[..., 1:], 2, axis=2)
    offsets = middles - nodes
    rows[..., 0] += (up * offsets.clip(0) + down * (-offsets).clip(0)).sum(axis=2)
    # A shift's mean is 0, so the other replications' slope along it only removes noise.
    usual = ((up - down).sum(axis=0) - (up - down)) / (2 * (count - 1))
    rows[..., 0] += 2 * (usual * (shifts * shape.arms)[:, None]).sum(axis=2)
    return losses[:, 0], rows
