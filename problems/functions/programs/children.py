"""Runs an outside program so that neither it nor anything that it starts outlives us."""

import contextlib
import functools
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

TAIL_BYTES = 1 << 20
# Nothing of ours runs after a SIGKILL. This process then sees its input end, and cleans up.
WATCHER = """
import os, signal, sys
groups = set()
for line in sys.stdin:
    groups ^= {int(line)}
for group in groups:
    try:
        os.killpg(group, signal.SIGKILL)
    except OSError:
        pass
"""


class Finished(NamedTuple):
    status: int | None
    """None if it ran out of time."""
    output: str
    errors: str


def run_program(words: Sequence[str], timeout: float | None) -> Finished:
    # Files, not pipes: a process that it leaves behind would hold a pipe open.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True
        )
        status = None
        with _ended_afterwards(child), contextlib.suppress(subprocess.TimeoutExpired):
            status = child.wait(timeout)
        return Finished(status, _tail(output), _tail(errors))


@contextlib.contextmanager
def _ended_afterwards(child: subprocess.Popen) -> Iterator[None]:
    try:
        _toggle_watch(child.pid)
        yield
    finally:
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(child.pid, signal.SIGKILL)
        child.kill()
        child.wait()
        _toggle_watch(child.pid)


def _toggle_watch(group: int) -> None:
    if sys.platform != "win32" and (pipe := _watcher(os.getpid()).stdin):
        with contextlib.suppress(OSError):
            pipe.write(b"%d\n" % group)


@functools.cache
def _watcher(_owner: int) -> subprocess.Popen:
    return subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", WATCHER],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - TAIL_BYTES))
    return file.read().decode(errors="replace")
