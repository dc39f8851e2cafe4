"""Tasks on a Dask cluster. Its scheduler gives a dead worker's tasks to the others.

Dask's calls wait for ever by default. A task may take any time, so here every wait is cut into
short ones, between which the scheduler must answer and have a worker.
"""

import contextlib
import queue
import time
from collections.abc import Callable, Iterator
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from problems.errors import InputError, summarise

SECONDS_TO_CONNECT = 10
SECONDS_TO_ANSWER = SECONDS_FOR_A_WORKER = 60
SECONDS_BETWEEN_CHECKS, SECONDS_BETWEEN_COUNTS = 10, 0.1
LONGEST_FETCH = 600
SAME_EVERYWHERE = ("simconvex", "simoptlib", "numpy")


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask; run pip install distributed") from None
        if not isinstance(address, str) or not address.strip():
            raise InputError(
                f"scheduler must be an address, as in tcp://host:8786, not {address!r}"
            )
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=SECONDS_TO_CONNECT, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address}: {summarise(error)}; start one with "
                "`dask scheduler`, and give the address that it prints"
            ) from error
        try:
            self.slots = self._inspect_workers()
        except BaseException:
            self.close()
            raise

    def run(
        self, calls: list[Callable[[], Any]], *, one_each: bool = False
    ) -> Iterator[tuple[int, Any]]:
        """Each call's position and result; a `KilledWorker` if it kept killing its workers."""
        import distributed

        accused = []
        for k, result in self._together(calls, self._workers() if one_each else []):
            if isinstance(result, distributed.KilledWorker) and len(calls) > 1:
                accused.append(k)
            else:
                yield k, result
        # Dask blames every task that a dead worker held. Alone, the culprit shows itself.
        for k in accused:
            ((_, result),) = self._together([calls[k]], [])
            yield k, result

    def close(self) -> None:
        with contextlib.suppress(OSError):  # A lost scheduler must not hide the results or error.
            self._client.close(timeout=SECONDS_TO_CONNECT)

    def _together(
        self, calls: list[Callable[[], Any]], places: list[str]
    ) -> Iterator[tuple[int, Any]]:
        """The first calls go to these workers, if they are still there."""
        finished: queue.SimpleQueue = queue.SimpleQueue()
        waiting = {}
        try:
            with self._talking():
                for k, call in enumerate(calls):
                    place = places[k : k + 1] or None
                    future = self._client.submit(
                        call, pure=False, workers=place, allow_other_workers=bool(place)
                    )
                    waiting[future] = k
                    future.add_done_callback(finished.put)
            while waiting:
                result = self._result(future := self._next(finished))
                future.release()  # Or it would be run again if the worker that holds it died.
                yield waiting.pop(future), result
        finally:
            for future in waiting:
                future.release()

    def _next(self, finished: queue.SimpleQueue) -> Any:
        while True:
            try:
                return finished.get(timeout=SECONDS_BETWEEN_CHECKS)
            except queue.Empty:
                self._workers()

    def _result(self, future: Any) -> Any:
        """It is still on a worker, which may die and leave it to be made again."""
        import distributed

        seconds = SECONDS_BETWEEN_CHECKS
        while future.status != "error":
            try:
                return future.result(timeout=seconds)
            except TimeoutError:
                self._workers()
                seconds = min(2 * seconds, LONGEST_FETCH)  # Each try starts the transfer again.
            except Exception as error:
                if future.status != "error":
                    raise _lost(error) from error
        with self._talking():
            failure = future.exception(timeout=SECONDS_TO_ANSWER)
        if isinstance(failure, distributed.KilledWorker):
            return failure
        raise failure

    def _workers(self) -> list[str]:
        """Their addresses, once there is one."""
        deadline = time.monotonic() + SECONDS_FOR_A_WORKER
        while True:
            with self._talking():
                if found := self._client.nthreads(callback_timeout=SECONDS_TO_ANSWER):
                    return list(found)
            if time.monotonic() >= deadline:
                raise InputError(
                    f"the scheduler has no workers; start some with `dask worker {self._address}`"
                )
            time.sleep(SECONDS_BETWEEN_COUNTS)

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # A client that has lost its scheduler closes itself, and then raises all sorts.
            if isinstance(error, OSError) or self._client.status != "running":
                raise _lost(error) from error
            raise

    def _inspect_workers(self) -> int:
        self._workers()
        # The standard library's own function, which a worker can run even if it lacks ours.
        for package in SAME_EVERYWHERE:
            with self._talking():
                versions = self._client.run(
                    version, package, on_error="return", callback_timeout=SECONDS_TO_ANSWER
                )
            for worker, found in versions.items():
                if isinstance(found, OSError):  # It has died, and the scheduler has yet to notice.
                    continue
                if found != version(package):
                    has = "no" if isinstance(found, PackageNotFoundError) else f"version {found} of"
                    raise InputError(
                        f"worker {worker} has {has} {package}; install {version(package)} there, "
                        "or its numbers could differ"
                    )
        return len(self._workers())


def _lost(error: BaseException) -> InputError:
    return InputError(
        f"the Dask scheduler was lost, or does not answer: {summarise(error)}; start it again"
    )
