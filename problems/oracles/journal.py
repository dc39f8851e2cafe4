"""Each run is written down as it finishes, by the process that made it, so a kill loses none."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from problems.arrays import Floats
from problems.oracles.outputs import Extras

Writer = Callable[[int, Floats, Sequence[float], Extras], None]
SUFFIX = ".journal"


class Journal:
    """A line for each run: the replication, the point, and what the oracle gave for them. Any
    extras have a line before that, so that a run that is whole never lacks them.

    It only bridges the time until the runs are saved properly. That will report a full disk, and
    so nothing here does.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()

    @contextlib.contextmanager
    def writing(self) -> Iterator[Writer]:
        def write(replication: int, point: Floats, values: Sequence[float], extras: Extras) -> None:
            numbers = ",".join(map(repr, [*point.tolist(), *map(float, values)]))
            named = {"replication": int(replication), "point": point.tolist(), "extras": extras}
            before = f"\n{json.dumps(named)}" if extras else ""
            with contextlib.suppress(OSError):
                # In brackets, so that a line that was cut short is told from a whole one.
                file.write(f"{before}\n[{replication},{numbers}]".encode())

        with contextlib.ExitStack() as stack:
            try:
                path = self.folder / f"{os.getpid()}{SUFFIX}"
                file = stack.enter_context(path.open("ab", buffering=0))
            except OSError:
                file = stack.enter_context(Path(os.devnull).open("ab", buffering=0))
            yield write

    def read(self, width: int) -> Floats:
        """The whole lines, which have `width` numbers."""
        rows = []
        for line in self._lines(b"[]"):
            if line.count(b",") == width - 1:
                with contextlib.suppress(ValueError):
                    rows.append([float(number) for number in line[1:-1].split(b",")])
        found = np.array(rows).reshape(-1, width)
        return found[np.isfinite(found).all(axis=1)]

    def extras(self) -> dict[tuple[bytes, int], Extras]:
        """By the point's bytes and the replication."""
        found = {}
        for line in self._lines(b"{}"):
            with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
                run = json.loads(line)
                key = np.array(run["point"], dtype=float).tobytes(), int(run["replication"])
                found[key] = {name: float(value) for name, value in run["extras"].items()}
        return found

    def _lines(self, brackets: bytes) -> Iterator[bytes]:
        for path in sorted(self.folder.glob(f"*{SUFFIX}")):
            lines = path.read_bytes().splitlines()
            yield from (line for line in lines if line[:1] + line[-1:] == brackets)

    def clear(self) -> None:
        for path in self.folder.glob(f"*{SUFFIX}"):
            with contextlib.suppress(OSError):
                path.unlink()
