"""Which variables are whole, from any way of writing `integer`."""

from collections.abc import Collection, Mapping, Sequence, Set
from numbers import Integral
from typing import Any

import numpy as np

from problems.arrays import Flags
from problems.errors import InputError
from problems.regions.labels import are_words, by_label, labelled
from problems.validation import flag, unknown


def integer_flags(integer: Any, names: Sequence[str], doubts: list[str]) -> Flags:
    """From one flag, a flag for each variable, or the names or positions of the whole ones."""
    pairs = labelled(integer)
    if pairs and not are_words(entry for _, entry in pairs):
        labels = [label for label, _ in pairs]
        if isinstance(integer, Mapping) or set(labels) <= set(names):  # Others are not whole.
            _require_known(labels, names)
            return np.array([flag("integer", dict(pairs).get(name, False)) for name in names])
        if are_words(labels):
            return _mask(np.ravel(by_label(integer, names, "integer", doubts)).tolist(), len(names))
    if isinstance(integer, str | bool) or not isinstance(integer, Collection) or _is_0d(integer):
        entries = np.ravel(integer).tolist()
        return _named(entries, names) if are_words(entries) else _mask(entries, len(names))
    entries = np.ravel(np.array(list(integer), dtype=object)).tolist()
    if are_words(entries):
        return _named(entries, names)
    if not all(isinstance(entry, Integral) and not isinstance(entry, bool) for entry in entries):
        return _mask(entries, len(names))
    return _numbers(list(map(int, entries)), names, doubts, isinstance(integer, Set | range))


def _numbers(given: list[int], names: Sequence[str], doubts: list[str], only_places: bool) -> Flags:
    """Ints are flags if they can be. A lone 0 would say nothing as a flag for several."""
    dim = len(names)
    is_mask = set(given) <= {0, 1} and (len(given) == dim or given == [1]) and not only_places
    are_places = len(set(given)) == len(given) and all(0 <= place < dim for place in given)
    if not (is_mask or are_places):
        raise InputError(
            f"integer={given} is neither {dim} flag{'s' * (dim > 1)} nor different positions from "
            f"0 to {dim - 1}; give the names of the whole variables, as in integer={[names[-1]]}"
        )
    by_place = np.isin(np.arange(dim), given)
    if not is_mask:
        return by_place
    by_flag = _mask(given, dim)
    if are_places:
        taken, other = (np.array(names)[flags].tolist() for flags in (by_flag, by_place))
        doubts.append(
            f"integer={given} was read as flags, which makes {_listed(taken)} whole. As positions "
            f"counted from 0 it would make {_listed(other)} whole. To say which, give "
            f"integer={taken or False} or integer={other}."
        )
    return by_flag


def _mask(entries: list[Any], dim: int) -> Flags:
    flags = np.array([flag("integer", entry) for entry in entries])
    if len(flags) not in (1, dim):
        raise InputError(f"integer has {len(flags)} entries; give one, or {dim}")
    return np.broadcast_to(flags, dim)


def _named(entries: list[str], names: Sequence[str]) -> Flags:
    _require_known(entries, names)
    return np.isin(names, entries)


def _require_known(labels: list[Any], names: Sequence[str]) -> None:
    if strangers := [label for label in labels if label not in names]:
        raise InputError(f"integer: {unknown('variable', strangers[0], names)}")


def _listed(names: list[str]) -> str:
    return ", ".join(names) or "no variable"


def _is_0d(given: Any) -> bool:
    return getattr(given, "ndim", None) == 0
