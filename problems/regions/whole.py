"""Which variables are whole, or in logarithms, from any way of writing `integer` or `log`."""

from collections.abc import Collection, Mapping, Sequence, Set
from numbers import Integral
from typing import Any

import numpy as np

from problems.arrays import Flags
from problems.errors import InputError
from problems.regions.labels import are_words, by_label, labelled
from problems.validation import flag, unknown

MEANINGS = {"integer": "whole", "log": "logarithmic"}


def integer_flags(integer: Any, names: Sequence[str], doubts: list[str]) -> Flags:
    return variable_flags("integer", integer, names, doubts)


def variable_flags(key: str, said: Any, names: Sequence[str], doubts: list[str]) -> Flags:
    """From one flag, a flag for each variable, or the names or positions of those meant."""
    pairs = labelled(said)
    if pairs and not are_words(entry for _, entry in pairs):
        labels = [label for label, _ in pairs]
        if isinstance(said, Mapping) or set(labels) <= set(names):  # Others are not meant.
            _require_known(key, labels, names)
            return np.array([flag(key, dict(pairs).get(name, False)) for name in names])
        if are_words(labels):
            return _mask(key, np.ravel(by_label(said, names, key, doubts)).tolist(), len(names))
    if isinstance(said, str | bool) or not isinstance(said, Collection) or _is_0d(said):
        entries = np.ravel(said).tolist()
        return (
            _named(key, entries, names) if are_words(entries) else _mask(key, entries, len(names))
        )
    entries = np.ravel(np.array(list(said), dtype=object)).tolist()
    if are_words(entries):
        return _named(key, entries, names)
    if not all(isinstance(entry, Integral) and not isinstance(entry, bool) for entry in entries):
        return _mask(key, entries, len(names))
    return _numbers(key, list(map(int, entries)), names, doubts, isinstance(said, Set | range))


def _numbers(
    key: str, given: list[int], names: Sequence[str], doubts: list[str], only_places: bool
) -> Flags:
    """Ints are flags if they can be. A lone 0 would say nothing as a flag for several."""
    dim, meaning = len(names), MEANINGS[key]
    is_mask = set(given) <= {0, 1} and (len(given) == dim or given == [1]) and not only_places
    are_places = len(set(given)) == len(given) and all(0 <= place < dim for place in given)
    if not (is_mask or are_places):
        raise InputError(
            f"{key}={given} is neither {dim} flag{'s' * (dim > 1)} nor different positions from "
            f"0 to {dim - 1}; give the names of the {meaning} variables, as in "
            f"{key}={[names[-1]]}"
        )
    by_place = np.isin(np.arange(dim), given)
    if not is_mask:
        return by_place
    by_flag = _mask(key, given, dim)
    if are_places:
        taken, other = (np.array(names)[flags].tolist() for flags in (by_flag, by_place))
        doubts.append(
            f"{key}={given} was read as flags, which makes {_listed(taken)} {meaning}. As "
            f"positions counted from 0 it would make {_listed(other)} {meaning}. To say which, "
            f"give {key}={taken or False} or {key}={other}."
        )
    return by_flag


def _mask(key: str, entries: list[Any], dim: int) -> Flags:
    flags = np.array([flag(key, entry) for entry in entries])
    if len(flags) not in (1, dim):
        raise InputError(f"{key} has {len(flags)} entries; give one, or {dim}")
    return np.broadcast_to(flags, dim)


def _named(key: str, entries: list[str], names: Sequence[str]) -> Flags:
    _require_known(key, entries, names)
    return np.isin(names, entries)


def _require_known(key: str, labels: list[Any], names: Sequence[str]) -> None:
    if strangers := [label for label in labels if label not in names]:
        raise InputError(f"{key}: {unknown('variable', strangers[0], names)}")


def _listed(names: list[str]) -> str:
    return ", ".join(names) or "no variable"


def _is_0d(given: Any) -> bool:
    return getattr(given, "ndim", None) == 0
