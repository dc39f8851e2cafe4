"""Worker processes on this machine.

It is joblib's pool without `Parallel`, whose polling costs 10 ms for each batch.
"""

import contextlib
import functools
import gc
import os
import signal
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from multiprocessing import resource_tracker
from typing import Any

IDLE_SECONDS = 300
THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Pool:
    """Its processes start with the first task, and end with the pool. None is ever reused by
    another, since it would keep the code and data that a model had when it started."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._executor: Any = None
        self._finalizer: weakref.finalize | None = None

    def submit(self, call: Callable[[], Any]) -> Future:
        with _deaf_to_interrupts():
            if self._executor is not None:
                with contextlib.suppress(BrokenExecutor):
                    return self._executor.submit(_work, call)
            from joblib.externals.loky import ProcessPoolExecutor

            self.close()
            self._executor = ProcessPoolExecutor(
                self.size,
                timeout=IDLE_SECONDS,
                initializer=_follow_parent,
                initargs=(os.getpid(),),
                env={name: os.environ.get(name, "1") for name in THREAD_SETTINGS},
            )
            self._finalizer = weakref.finalize(self, self._executor.shutdown, kill_workers=True)
            return self._executor.submit(_work, call)

    def close(self) -> None:
        if self._finalizer is not None:
            self._finalizer()
        self._executor = self._finalizer = None


@contextlib.contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Processes that start meanwhile stay deaf, so Ctrl-C reaches only the one that reports it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Starting it would lift the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _work(call: Callable[[], Any]) -> Any:
    result = call()
    _freeze_imports()
    return result


@functools.cache
def _freeze_imports() -> None:
    """Without psutil, joblib collects garbage every second, and walking SimOpt takes 60 ms."""
    gc.freeze()


def _follow_parent(parent: int) -> None:
    """A worker must not outlive a parent that was killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
