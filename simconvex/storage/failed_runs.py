"""The runs that failed, on disk: so that a resumed study need not wait for them again."""

from pathlib import Path

import numpy as np

from problems.errors import InputError
from problems.study.failures import Failure
from simconvex.storage.files import read_json, write_json, writing_to

FAILURES = "failures.json"


def write_failures(path: Path, failures: list[Failure]) -> None:
    if failures:
        write_json(path, {"runs": [failure._asdict() for failure in failures]})
    else:
        with writing_to(path):
            path.unlink(missing_ok=True)


def read_failures(path: Path, dim: int) -> list[Failure]:
    content = read_json(path)
    try:
        return [
            Failure(
                np.asarray_chkfinite(run["point"], dtype=float).reshape(dim),
                int(run["replication"]),
                str(run["cause"]),
                str(run["message"]),
            )
            for run in content["runs"]
        ]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"{path} is damaged; delete it to have those runs made again") from None
