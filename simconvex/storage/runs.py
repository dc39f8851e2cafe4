"""A study's runs on disk: written as they come, and read back so that none is simulated again.

An oracle is a pure function and a check is deterministic, so resuming is just running again.
"""

import io
import uuid
from collections.abc import Callable
from pathlib import Path

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.oracles.journal import Journal
from problems.study.store import Store
from simconvex.storage.extras import EXTRAS, read_extras, write_extras
from simconvex.storage.failed_runs import FAILURES, read_failures, write_failures
from simconvex.storage.files import write_bytes
from simconvex.storage.note_file import NOTES, NoteFile

RUNS, PARTS, WITH_GRADIENTS = "runs.npy", "runs.parts", "gradients.npy"
SECONDS_AT_RISK = 0.1
"""Runs are saved together once they have taken this long to simulate. Until then they stand in the
journal, which outlasts a kill but perhaps not a power cut."""


def array_bytes(rows: Floats) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, rows, allow_pickle=False)
    return buffer.getvalue()


class RunFiles:
    """On disk a run is a row: the replication, the point, then the outputs.

    Runs that came with gradients also stand in a second file, with those after the outputs.
    Extra outputs stand in a third.
    """

    def __init__(self, store: Store, folder: Path, begin: Callable[[], None]) -> None:
        self.store, self.folder, self.dim = store, folder, store.oracle.dim
        self.has_begun, self._begin = False, begin
        self.warnings: list[str] = []
        self._narrow = 1 + self.dim + len(store.oracle.outputs)
        self._saved, self._seconds_saved = 0, 0.0
        self._parts: list[Path] = []
        self._journal, self._failures_saved = Journal(folder / PARTS), 0
        self._has_stale_extras = False
        self.notes = store.notes = NoteFile(folder / NOTES, self._begin_once)
        store.on_simulated = self._flush_if_due

    def recall(self) -> None:
        self._parts = sorted((self.folder / PARTS).glob("*.npy"))
        for path in [self.folder / WITH_GRADIENTS, *self._parts, self.folder / RUNS]:
            if path.exists():
                self.store.add_rows(self._read(path))
        self._saved = len(self.store)
        self.store.add_rows(self._journal.read(1 + self.dim + self.store.oracle.width))
        for path in [self.folder / EXTRAS, *self._parts_of_extras()]:
            if path.exists():
                self.store.extras.update(read_extras(path, self.dim))
        self.store.extras.update(self._journal.extras())

    def forget_extras(self, names: set[str]) -> None:
        for own in self.store.extras.values():
            for name in names & own.keys():
                del own[name]
        self._has_stale_extras = bool(names)

    def recall_failures(self) -> None:
        if (self.folder / FAILURES).exists():
            for failure in read_failures(self.folder / FAILURES, self.dim):
                self.store.add_failure(failure)

    def rows(self) -> Floats:
        return self.store.rows()[:, : self._narrow]

    def flush(self) -> None:
        self._begin_once()
        if len(self.store.failed) != self._failures_saved:
            self._save_failures()
        if len(unsaved := self.store.rows(self._saved)):
            path = self.folder / PARTS / f"{len(self._parts):06}-{uuid.uuid4().hex[:8]}.npy"
            if extras := self.store.extras_from(self._saved):  # First, so that no run lacks them.
                write_extras(path.with_suffix(".json"), extras)
            write_bytes(path, array_bytes(unsaved))
            self._parts.append(path)
            self._saved, self._seconds_saved = len(self.store), self.store.seconds

    def merge(self) -> None:
        """All parts into one file. They go only once it is safely there."""
        self.flush()
        self._merge_extras()
        rows = self.store.rows()
        if self.store.oracle.gives_gradients:
            write_bytes(self.folder / WITH_GRADIENTS, array_bytes(rows[np.isfinite(rows[:, -1])]))
        write_bytes(self.folder / RUNS, array_bytes(rows[:, : self._narrow]))
        self._save_failures()
        self._journal.clear()
        for path in self._parts:
            path.unlink(missing_ok=True)
        self._parts = []

    def _begin_once(self) -> None:
        """What an edit of the model has outdated goes before the manifest forgets that edit."""
        if not self.has_begun:
            self.notes.drop_unless_recalled()
            if self._has_stale_extras:
                self._merge_extras()
            self._begin()
            self.has_begun = True

    def _parts_of_extras(self) -> list[Path]:
        return sorted((self.folder / PARTS).glob("*.json"))

    def _merge_extras(self) -> None:
        if self.store.extras:
            write_extras(self.folder / EXTRAS, self.store.extras_from(0))
        for path in self._parts_of_extras():
            path.unlink(missing_ok=True)

    def _flush_if_due(self) -> None:
        store = self.store
        if not self.has_begun and len(store) == len(store.failed):
            return  # A model that cannot run must cost nothing that was in the folder.
        if store.terms.journal is None or store.seconds - self._seconds_saved >= SECONDS_AT_RISK:
            self.flush()
            self._journal.clear()
            store.terms = store.terms._replace(journal=self._journal)

    def _save_failures(self) -> None:
        write_failures(self.folder / FAILURES, list(self.store.failed.values()))
        self._failures_saved = len(self.store.failed)

    def _read(self, path: Path) -> Floats:
        try:
            rows = np.array(np.load(path, mmap_mode="r", allow_pickle=False), dtype=float)
            wide = 1 + self.dim + self.store.oracle.width
            if rows.shape[1:] in ((self._narrow,), (wide,)) and np.isfinite(rows).all():
                return np.hstack([rows, np.full((len(rows), wide - rows.shape[1]), np.nan)])
        except (OSError, ValueError, EOFError, TypeError):
            pass
        raise InputError(f"{path} is damaged; restore it, or delete it to have its runs made again")
