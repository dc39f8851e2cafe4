"""The runs' extra outputs on disk. Runs that have the same ones form a group."""

import json
from pathlib import Path

import numpy as np

from problems.errors import InputError
from problems.oracles.outputs import Extras
from problems.study.failures import RunKey
from simconvex.results.plain import FORMAT_VERSION
from simconvex.storage.files import read_json, write_bytes

EXTRAS = "extras.json"


def write_extras(path: Path, extras: dict[RunKey, Extras]) -> None:
    rows: dict[tuple[str, ...], list[list[float]]] = {}
    for (point, number), own in extras.items():
        row = [number, *np.frombuffer(point).tolist(), *own.values()]
        rows.setdefault(tuple(own), []).append(row)
    groups = [{"names": names, "runs": runs} for names, runs in rows.items()]
    write_bytes(path, json.dumps({"format_version": FORMAT_VERSION, "groups": groups}).encode())


def read_extras(path: Path, dim: int) -> dict[RunKey, Extras]:
    content, extras = read_json(path), {}
    try:
        for group in content["groups"]:
            names = list(map(str, group["names"]))
            for row in np.array(group["runs"], dtype=float):
                own = dict(zip(names, row[1 + dim :].tolist(), strict=True))
                extras[row[1 : 1 + dim].tobytes(), int(row[0])] = own
    except (KeyError, IndexError, TypeError, ValueError, OverflowError):
        raise InputError(
            f"{path} is damaged; restore it, or delete it to do without those runs' extra outputs"
        ) from None
    return extras
