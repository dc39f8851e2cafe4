"""Tasks on a Dask cluster. Its scheduler gives a dead worker's tasks to the others."""

import queue
from collections.abc import Callable, Iterator
from importlib.metadata import PackageNotFoundError, version
from itertools import chain, repeat
from typing import Any

from problems.errors import InputError, summarise

SECONDS_TO_CONNECT = 10
SECONDS_FOR_A_WORKER = 60
SAME_EVERYWHERE = ("simconvex", "simoptlib", "numpy")


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask; pip install 'simconvex[dask]'") from None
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

        places = [[address] for address in self._client.nthreads()] if one_each else []
        futures = {
            self._client.submit(call, pure=False, workers=place, allow_other_workers=bool(place)): k
            for k, (call, place) in enumerate(zip(calls, chain(places, repeat(None)), strict=False))
        }
        finished: queue.SimpleQueue = queue.SimpleQueue()
        for future in futures:
            future.add_done_callback(finished.put)
        try:
            for _ in range(len(futures)):
                future = self._next(finished)
                try:
                    yield futures[future], future.result()
                except distributed.KilledWorker as death:
                    yield futures[future], death
                except distributed.client.FutureCancelledError as error:
                    raise _lost(error) from error
        except GeneratorExit:
            self._client.cancel(list(futures))
            raise

    def _next(self, finished: queue.SimpleQueue) -> Any:
        while True:
            try:
                return finished.get(timeout=SECONDS_TO_CONNECT)
            except queue.Empty:
                self._require_a_worker()

    def _require_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=SECONDS_FOR_A_WORKER)
        except TimeoutError:
            raise InputError(
                f"the scheduler has no workers; start some with `dask worker {self._address}`"
            ) from None
        except (OSError, RuntimeError) as error:
            raise _lost(error) from error

    def close(self) -> None:
        self._client.close()

    def _inspect_workers(self) -> int:
        self._require_a_worker()
        # The standard library's own function, which a worker can run even if it lacks ours.
        for package in SAME_EVERYWHERE:
            for worker, found in self._client.run(version, package, on_error="return").items():
                if found != version(package):
                    has = "no" if isinstance(found, PackageNotFoundError) else f"version {found} of"
                    raise InputError(
                        f"worker {worker} has {has} {package}; install {version(package)} there, "
                        "or its numbers could differ"
                    )
        return len(self._client.nthreads())


def _lost(error: BaseException) -> InputError:
    return InputError(f"the Dask scheduler was lost: {summarise(error)}; start it again")
