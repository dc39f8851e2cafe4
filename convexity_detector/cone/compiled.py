"""The default cone: warm compiled simplex, with HiGHS behind it for any unsafe pivot."""

import functools

import numpy as np
import scipy.linalg

from convexity_detector.cone import kernels
from convexity_detector.cone.geometry import Cone
from convexity_detector.cone.reference import ReferenceCone
from convexity_detector.cone.simplex import Tableaux
from problems.arrays import Flags, Floats, Ints
from problems.errors import InputError

PHASE_ONE_ATTEMPTS = 3
MOST_ENTRIES = 50_000_000  # In all the basis inverses together: 400 MB a copy.


class CompiledCone(Cone):
    def __init__(self, points: Floats) -> None:
        super().__init__(points)
        rank = self.coordinates.shape[1]
        if self.size * (rank + 1) ** 2 > MOST_ENTRIES:
            raise InputError(
                f"a design of {self.size:,} points that span {rank} dimensions is too large to "
                "test; use fewer lines or points"
            )
        self.reference = ReferenceCone(points)
        self.fallbacks = 0
        """How many vectors or directions have been handed to HiGHS."""
        self._start = self._feasible_tableaux()

    def scaled_gaps(self, values: Floats) -> Floats:
        gaps, safe = np.full(values.shape, -np.inf), np.full(len(values), self._start is not None)
        if self._start is not None:
            kernels.find_gaps(_copy(self._start), np.ascontiguousarray(values), gaps, safe)
        if not safe.all():
            self.fallbacks += int((~safe).sum())
            gaps[~safe] = self.reference.scaled_gaps(values[~safe])
        return gaps

    def scaled_intervals(
        self, mean: Floats, directions: Floats, tolerance: float, limit: float
    ) -> Floats:
        ends = np.tile([-float(limit), float(limit)], (len(directions), 1))
        safe = np.zeros(len(directions), dtype=bool)
        if self._start is not None:
            ways = np.ascontiguousarray(directions)
            kernels.find_intervals(_copy(self._start), mean, ways, tolerance, ends, safe)
        ends[ends[:, 0] > ends[:, 1]] = np.nan
        if not safe.all():
            self.fallbacks += int((~safe).sum())
            ends[~safe] = self.reference.scaled_intervals(mean, directions[~safe], tolerance, limit)
        return ends

    def _feasible_tableaux(self) -> Tableaux | None:
        """A feasible basis for each point that is not a vertex of the hull."""
        lifted = np.column_stack([np.ones(self.size), self.coordinates])
        for attempt in range(PHASE_ONE_ATTEMPTS):
            lp = trivial_tableaux(lifted.T, lifted, np.arange(self.size), self.rounding, attempt)
            safe = np.zeros(self.size, dtype=bool)
            kernels.expel_owners(lp, safe)
            if safe.all():
                lp = _copy(lp, keep=(lp.basis != lp.owner[:, None]).all(axis=1))
                kernels.mark_rigid(lp)
                return lp
        return None


def trivial_tableaux(
    columns: Floats, targets: Floats, owner: Ints, rounding: float, seed: int
) -> Tableaux:
    """Every target as its own average: one well-conditioned basis, with the target swapped in."""
    rank, rows = len(columns), np.arange(len(owner))
    common = scipy.linalg.qr(columns, mode="r", pivoting=True)[1][:rank].astype(np.int64)
    place = np.abs(np.linalg.solve(columns[:, common], targets.T)).argmax(axis=0)
    basis, matrices = (
        np.tile(common, (len(owner), 1)),
        np.tile(columns[:, common], (len(owner), 1, 1)),
    )
    basis[rows, place], matrices[rows, :, place] = owner, targets
    shares = np.random.default_rng(seed).uniform(0.5, 1, basis.shape)
    return Tableaux(
        columns=np.array(columns, order="C"),
        owner=owner,
        basis=basis,
        inverse=np.linalg.inv(matrices),
        weights=np.eye(rank)[place],
        nudge=np.einsum("kca,ka->kc", matrices, shares, order="C"),
        age=np.zeros(len(owner), dtype=np.int64),
        rigid=np.zeros(len(owner), dtype=bool),
        zero=max(1e-9, 16 * rounding),
        reduced=np.empty(columns.shape[1]),
        step=np.empty(rank),
    )


def _copy(lp: Tableaux, keep: Flags | slice = slice(None)) -> Tableaux:
    """Each call pivots its own copy, so that an answer never depends on earlier calls."""
    per_point = ("owner", "basis", "inverse", "weights", "nudge", "age", "rigid")
    copies = {name: getattr(lp, name)[keep].copy() for name in per_point}
    return lp._replace(**copies, reduced=lp.reduced.copy(), step=lp.step.copy())


def cone_for(points: Floats) -> CompiledCone:
    """The cone on `points`; the last few are kept, since phase one need only be done once."""
    return _cached_cone(points.tobytes(), points.shape)


@functools.lru_cache(maxsize=4)
def _cached_cone(data: bytes, shape: tuple[int, ...]) -> CompiledCone:
    return CompiledCone(np.frombuffer(data).reshape(shape))
