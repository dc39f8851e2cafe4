"""Every run on disk as it comes, and recalled instead of simulated again.

An oracle is a pure function and a check is deterministic, so resuming is just running again.
"""

import io
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.oracles.oracle import Oracle, OracleWrapper, Request, lacking
from simconvex.storage.files import write_bytes

RUNS, PARTS, WITH_GRADIENTS = "runs.npy", "runs.parts", "gradients.npy"
SECONDS_AT_RISK = 0.1
"""Runs wait to be saved together until they have taken this long to simulate."""


def array_bytes(rows: Floats) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, rows, allow_pickle=False)
    return buffer.getvalue()


class RunStore(OracleWrapper):
    """On disk a run is a row: the replication, the point, then the outputs.

    Runs that came with gradients also stand in a second file, with those after the outputs.
    """

    def __init__(self, inner: Oracle, folder: Path, begin: Callable[[], None]) -> None:
        super().__init__(inner)
        self.folder = folder
        self.has_begun, self._begin = False, begin
        self.warnings: list[str] = []
        self._runs: dict[bytes, dict[int, list[float]]] = defaultdict(dict)
        self._blocks: list[Floats] = []
        self._saved_blocks, self._unsaved_seconds = 0, 0.0
        self._parts: list[Path] = []

    def recall(self) -> None:
        self._parts = sorted((self.folder / PARTS).glob("*.npy"))
        for path in [self.folder / WITH_GRADIENTS, *self._parts, self.folder / RUNS]:
            if path.exists():
                self._remember(self._read(path))
        self._saved_blocks = len(self._blocks)

    def rows(self) -> Floats:
        return self._whole_rows()[:, : 1 + self.dim + len(self.outputs)]

    def run(self, requests: Sequence[Request]) -> list[Floats]:
        missing = [part for request in requests for part in lacking(request, self._runs)]
        self.recalled += max(0, sum(r.runs for r in requests) - sum(r.runs for r in missing))
        if missing:
            started = time.perf_counter()
            for (points, replications), values in zip(
                missing, self.inner.run(missing), strict=True
            ):
                places = np.tile(points, (len(replications), 1))
                numbers = np.repeat(replications, len(points))
                self._remember(np.column_stack([numbers, places, np.vstack(list(values))]))
            self._unsaved_seconds += time.perf_counter() - started
            if not self.has_begun or self._unsaved_seconds >= SECONDS_AT_RISK:
                self.flush()
        return [
            np.array([[self._runs[point.tobytes()][j] for point in points] for j in replications])
            for points, replications in requests
        ]

    def flush(self) -> None:
        if not self.has_begun:
            self._begin()
            self.has_begun = True
        if unsaved := self._blocks[self._saved_blocks :]:
            path = self.folder / PARTS / f"{len(self._parts):06}-{uuid.uuid4().hex[:8]}.npy"
            write_bytes(path, array_bytes(np.vstack(unsaved)))
            self._parts.append(path)
            self._saved_blocks, self._unsaved_seconds = self._saved_blocks + len(unsaved), 0.0

    def merge(self) -> None:
        """All parts into one file. They go only once it is safely there."""
        self.flush()
        if self.gives_gradients:
            rows = self._whole_rows()
            write_bytes(self.folder / WITH_GRADIENTS, array_bytes(rows[np.isfinite(rows[:, -1])]))
        write_bytes(self.folder / RUNS, array_bytes(self.rows()))
        for path in self._parts:
            path.unlink(missing_ok=True)
        self._parts = []

    def _whole_rows(self) -> Floats:
        rows = np.vstack([np.empty((0, 1 + self.dim + self.width)), *self._blocks])
        return rows[np.sort(np.unique(rows[:, : 1 + self.dim], axis=0, return_index=True)[1])]

    def _remember(self, rows: Floats) -> None:
        self._blocks.append(rows)
        points, outputs = rows[:, 1 : 1 + self.dim], rows[:, 1 + self.dim :].tolist()
        for number, point, values in zip(rows[:, 0].tolist(), points, outputs, strict=True):
            self._runs[point.tobytes()].setdefault(int(number), values)

    def _read(self, path: Path) -> Floats:
        try:
            rows = np.array(np.load(path, mmap_mode="r", allow_pickle=False), dtype=float)
            narrow, wide = (1 + self.dim + count for count in (len(self.outputs), self.width))
            if rows.shape[1:] in ((narrow,), (wide,)) and np.isfinite(rows).all():
                return np.hstack([rows, np.full((len(rows), wide - rows.shape[1]), np.nan)])
        except (OSError, ValueError, EOFError, TypeError):
            pass
        raise InputError(f"{path} is damaged; restore it, or delete it to have its runs made again")
