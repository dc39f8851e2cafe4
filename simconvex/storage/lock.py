"""One check at a time in a folder. The system holds the lock, so a crash leaves no trace."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from problems.errors import InputError
from simconvex.storage.files import writing_to


@contextlib.contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Makes the folder if need be, and removes it again if nothing was written there."""
    with writing_to(folder):
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                for path in made:
                    path.rmdir()


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with writing_to(folder):
        descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another check is running in {folder}; wait for it, or use another folder"
            ) from None
        except OSError:
            pass  # Some network drives have no locks.
        yield
    finally:
        with contextlib.suppress(OSError):  # Closing is not enough if the model has forked.
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)
