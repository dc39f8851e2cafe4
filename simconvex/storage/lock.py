"""One check at a time in a folder. The system holds the lock, so no crash can leave it behind."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from problems.errors import InputError
from simconvex.files import writing_to


@contextlib.contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Makes the folder if need be, and removes it again if nothing was written there."""
    with contextlib.ExitStack() as stack:
        with writing_to(folder):
            made = [path for path in (folder, *folder.parents) if not path.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = _lock(folder)
        if descriptor is not None:
            stack.callback(os.close, descriptor)
        stack.callback(_remove_if_empty, made)
        yield


def _lock(folder: Path) -> int | None:
    if sys.platform == "win32":
        return None
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(
            f"another check is running in {folder}; wait for it, or use another folder"
        ) from None
    except OSError:
        pass  # Some network drives have no locks.
    return descriptor


def _remove_if_empty(folders: list[Path]) -> None:
    with contextlib.suppress(OSError):
        for folder in folders:
            folder.rmdir()
