"""Writing files so that a crash leaves the old content or the new, and reading our own JSON."""

import contextlib
import csv
import hashlib
import io
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from problems.errors import InputError
from simconvex.results.plain import FORMAT_VERSION, plain

T = TypeVar("T")
UNFINISHED = ".unfinished"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextlib.contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turns the system's refusal into an error that says what to do."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}; make room or choose another "
            "place. What was saved before is whole"
        ) from error


def require_absent(folder: Path, names: Iterable[str]) -> None:
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} is in the way; move it, or use another folder")


def require_apart(inputs: Iterable[Path], folder: Path, names: Iterable[str]) -> None:
    outputs = {(folder / name).resolve() for name in names}
    if both := [path for path in inputs if path.resolve() in outputs]:
        raise InputError(f"{both[0]} is to be read, and would be overwritten; use another folder")


def write_together(folder: Path, files: dict[str, bytes]) -> None:
    """No file is replaced until all are safely on the disk."""
    drafts = {name: folder / (name + UNFINISHED) for name in files}
    try:
        for name, draft in drafts.items():
            with writing_to(folder / name):
                draft.parent.mkdir(parents=True, exist_ok=True)
                with draft.open("wb") as file:
                    file.write(files[name])
                    file.flush()
                    os.fsync(file.fileno())
        for name, draft in drafts.items():
            with writing_to(folder / name):
                draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    write_together(path.parent, {path.name: content})


def json_bytes(content: dict[str, Any], indent: int | None = None) -> bytes:
    versioned = plain({"format_version": FORMAT_VERSION, **content})
    return json.dumps(versioned, allow_nan=False, indent=indent).encode() + b"\n"


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_bytes(path, json_bytes(content))


def digest(*facts: Any) -> str:
    text = json.dumps(plain(facts), default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
        newer = content["format_version"] > FORMAT_VERSION
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged, or not simconvex's; restore or delete it") from None
    if newer:
        raise InputError(
            f"{path} has format version {content['format_version']}, and this simconvex reads "
            f"up to {FORMAT_VERSION}; upgrade simconvex"
        )
    return content


def csv_text(rows: list[dict[str, Any]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe, and stays text."""

    def cell(value: Any) -> Any:
        return "'" + value if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value

    text = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    body = [[row.get(key) for key in columns] for row in plain(rows)]
    csv.writer(text).writerows([cell(value) for value in line] for line in [columns, *body])
    return text.getvalue()


def csv_bytes(rows: list[dict[str, Any]]) -> bytes:
    text = csv_text(rows)
    # Without a byte-order mark, Excel takes UTF-8 for a legacy code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    write_bytes(path, csv_bytes(rows))


def with_arrays(cls: type[T], content: dict[str, Any], /, **ready: Any) -> T:
    """An instance whose lists become arrays, apart from the fields that are `ready`."""
    fields = {
        name: np.array(value, dtype=float) if isinstance(value, list) else value
        for name, value in content.items()
        if name not in ready
    }
    return cls(**fields, **ready)
