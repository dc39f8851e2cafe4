"""Finished tasks, kept on disk under a digest of everything that decides their result."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from problems.execution.workers import WorkerDied, Workers
from simconvex.results.plain import plain
from simconvex.storage.files import read_json, write_json


class Journal:
    """Runs only the tasks that `folder` has no result for. Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None, workers: Workers) -> None:
        self.folder, self.workers = folder, workers

    def results(self, tasks: Mapping[str, Callable[[], Any]]) -> Iterator[tuple[str, Any]]:
        """Each task's key and its result in JSON's types, or else a `WorkerDied`."""
        waiting = dict(tasks)
        if self.folder is not None:
            for key in tasks:
                if (path := self.folder / f"{key}.json").exists():
                    del waiting[key]
                    yield key, read_json(path)["result"]
        for key, result in self.workers.run(waiting):
            if self.folder is not None and not isinstance(result, WorkerDied):
                write_json(self.folder / f"{key}.json", {"result": result})
            yield key, plain(result)
