"""Runs an outside program so that neither it nor anything that it starts outlives us."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from problems.functions.programs import windows_job
from problems.functions.programs.encodings import text_in
from problems.functions.programs.watcher import watched


class Finished(NamedTuple):
    status: int | None
    """None if it ran out of time."""
    output: str
    errors: str


def run_program(
    words: Sequence[str], timeout: float | None, folder: Path | None = None, *, whole: bool = False
) -> Finished:
    """Only the end of a long output is kept, unless `whole`."""
    # Files, not pipes: a process that it leaves behind would hold a pipe open.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            cwd=folder,
            env=None if folder is None else os.environ | {"PWD": str(folder)},
            start_new_session=True,
            creationflags=windows_job.CREATION_FLAGS,
        )
        family = windows_job.holding if sys.platform == "win32" else _process_group
        try:
            with family(child.pid) as end_all:
                status = _wait(child, timeout, end_all)
        finally:
            child.kill()
            child.wait()
        return Finished(status, text_in(output, whole=whole), text_in(errors))


def _wait(child: subprocess.Popen, timeout: float | None, end: Callable[[], None]) -> int | None:
    """`Popen.wait` would poll if it had the time-out, and so add up to 50 ms to each run."""
    if timeout is None:
        return child.wait()
    is_late = threading.Event()

    def expire() -> None:
        is_late.set()
        # The program first: a script that outlived its children could end as if all were well.
        child.kill()
        end()

    timer = threading.Timer(min(timeout, threading.TIMEOUT_MAX), expire)
    timer.daemon = True
    timer.start()
    try:
        status = child.wait()
    finally:
        timer.cancel()
        timer.join()
    return None if status and is_late.is_set() else status


@contextlib.contextmanager
def _process_group(leader: int) -> Iterator[Callable[[], None]]:
    """Yields a function that ends the group, and ends it afterwards."""

    def end() -> None:
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)

    with watched(leader):
        try:
            yield end
        finally:
            end()
