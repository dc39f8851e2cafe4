"""QP (3), in standard units, and the rows of it that are in play."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from solvers_adapter.regression.pinball import Pinball


@dataclass(frozen=True, eq=False)
class Program:
    """min ½ Σ w_i (g_i − y_i)² + ½ Σ ξ_i · (ridge ξ_i)   subject to

    g_j ≥ g_i + ξ_i · (x_j − x_i) for all i and j, and normals @ ξ_i ≤ offsets for all i.

    A `pinball` loss takes the place of the first sum.
    """

    x: Floats
    y: Floats
    weights: Floats
    ridge: Floats
    normals: Floats
    offsets: Floats
    pinball: Pinball | None = None

    @property
    def width(self) -> int:
        """Constraints per point: a row's key is owner × width + (the other point, or n + bound)."""
        return len(self.x) + len(self.offsets)


class Rows(NamedTuple):
    """Constraints  g[other] − g[owner] − ξ[owner] · delta + offset ≥ 0, sorted by owner.

    A bound on a slope is a row whose `other` is its owner.
    """

    key: Ints
    start: Ints  # (n + 1,): where each owner's rows begin
    other: Ints
    delta: Floats
    offset: Floats

    @classmethod
    def from_keys(cls, program: Program, keys: Ints) -> "Rows":
        count = len(program.x)
        owner, column = np.divmod(keys, program.width)
        is_pair = column < count
        other = np.where(is_pair, column, owner)
        delta, offset = program.x[other] - program.x[owner], np.zeros(len(keys))
        delta[~is_pair] = program.normals[column[~is_pair] - count]
        offset[~is_pair] = program.offsets[column[~is_pair] - count]
        return cls(keys, np.searchsorted(owner, np.arange(count + 1)), other, delta, offset)
