"""A search's notes on disk: a JSON line for each, added as it is made."""

import contextlib
import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from problems.errors import InputError
from simconvex.storage.files import writing_to

NOTES = "search.jsonl"


class NoteFile:
    def __init__(self, path: Path, begin: Callable[[], None]) -> None:
        """`begin` makes the folder ready for writing."""
        self._path, self._begin, self._known = path, begin, dict[str, Any]()

    def recall(self) -> None:
        try:
            lines = self._path.read_bytes().splitlines() if self._path.exists() else []
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None
        # A kill may cut a line short, or an editor change it. Its runs are then made again.
        for line in lines:
            with contextlib.suppress(ValueError, TypeError, RecursionError):
                key, value, *check = json.loads(line)
                if check in ([], [_checksum(value)]):  # Older folders have none.
                    self._known[key] = value

    def drop_unless_recalled(self) -> None:
        if not self._known:
            self.clear()

    def get(self, key: str) -> Any:
        """Only those of earlier sittings, so that a folder changes nothing in the first."""
        return self._known.get(key)

    def put(self, key: str, value: Any) -> None:
        self._begin()
        line = json.dumps([key, value, _checksum(value)], separators=(",", ":"))
        with writing_to(self._path), self._path.open("ab") as file:
            file.write(b"\n" + line.encode())

    def clear(self) -> None:
        self._known.clear()
        with writing_to(self._path):
            self._path.unlink(missing_ok=True)


def _checksum(value: Any) -> int:
    return zlib.crc32(json.dumps(value, sort_keys=True).encode())
