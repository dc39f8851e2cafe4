"""Nothing of ours runs after a SIGKILL. Another process then sees its input end, and cleans up."""

import contextlib
import functools
import json
import os
import subprocess
import sys
from collections.abc import Iterator

WATCHER = """
import json, os, shutil, signal, sys
if os.fork():  # A pool that kills a worker kills its descendants too, so cease to be one.
    os._exit(0)
lines = set()
for line in sys.stdin:
    lines ^= {line}
for item in sorted(map(json.loads, lines), key=lambda item: isinstance(item, str)):
    try:
        if isinstance(item, int):
            os.killpg(item, signal.SIGKILL)
        else:
            shutil.rmtree(item, ignore_errors=True)
    except OSError:
        pass
"""


@contextlib.contextmanager
def watched(item: int | str) -> Iterator[None]:
    """A process group to end, or a run's folder to remove, if we are killed meanwhile."""
    _toggle(item)
    try:
        yield
    finally:
        _toggle(item)


def _toggle(item: int | str) -> None:
    if sys.platform != "win32" and (pipe := _watcher(os.getpid()).stdin):
        with contextlib.suppress(OSError):
            pipe.write(json.dumps(item).encode() + b"\n")


@functools.cache
def _watcher(_owner: int) -> subprocess.Popen:
    starter = subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", WATCHER],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    starter.wait()
    return starter
