"""Arguments that carry the variables' names: dicts, named tuples and pandas objects."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from problems.errors import InputError
from problems.regions.choice import Choice
from problems.regions.coordinates import Choices
from problems.validation import unknown

LOW_WORDS = {"low", "lo", "lower", "lb", "min", "minimum", "lowerbound", "least", "from"}
HIGH_WORDS = {"high", "hi", "upper", "ub", "max", "maximum", "upperbound", "most", "to"}
NAME_WORDS = {"name", "variable", "parameter", "param", "factor"}
UNREAD_WORDS = {"step", "stepsize", "increment", "integer", "isinteger", "int", "whole", "discrete"}
UNREAD_WORDS |= {"type", "kind", "dtype", "initial", "start"}
"""What else a table of bounds may say that would change the problem."""


def labelled(given: Any) -> list[tuple[Any, Any]] | None:
    """Its (label, entry) pairs, if it has labels. A DataFrame's entries are its columns."""
    if isinstance(given, tuple) and hasattr(given, "_fields"):
        return list(zip(getattr(given, "_fields"), given, strict=True))  # noqa: B009
    return list(given.items()) if hasattr(given, "keys") and hasattr(given, "items") else None


def in_order(given: Any, names: Sequence[str], what: str, doubts: list[str] | None = None) -> Any:
    """As `by_label`, but a dict must have exactly the variables' names."""
    if not isinstance(given, Mapping):
        return by_label(given, names, what, doubts)
    if strangers := [name for name in given if name not in names]:
        raise InputError(f"{what}: {unknown('variable', strangers[0], names)}")
    if missing := [name for name in names if name not in given]:
        raise InputError(f"{what} has nothing for {', '.join(missing)}; give every variable")
    return [given[name] for name in names]


def as_point(
    given: Any, names: Sequence[str], choices: Choices, what: str, doubts: list[str]
) -> Any:
    """As `in_order`, and each choice's value becomes the number that stands for it."""
    entries = in_order(given, names, what, doubts)
    if not choices:
        return entries
    is_one = isinstance(entries, str) or not isinstance(entries, Iterable)
    entries = [entries] if is_one else list(entries)
    if len(entries) != len(names):
        raise InputError(f"{what} has {len(entries)} entries; give one for {', '.join(names)}")
    return [
        choice.number_of(entry, f"{what} has {name}") if choice else entry
        for name, choice, entry in zip(names, choices, entries, strict=True)
    ]


def by_label(given: Any, names: Sequence[str], what: str, doubts: list[str] | None = None) -> Any:
    """The entries for `names` in their order, as rows if they are columns. Others are left out.

    Without those labels it stays as it is, to be taken in order. If it has other words for labels,
    that is added to `doubts`. With no way to warn, having only some of the names is an error.
    """
    if (pairs := labelled(given)) is None:
        return given
    matches = _matches(pairs, names)
    if not any(matches) and _is_frame(given) and all(turned := _matches(given.T.items(), names)):
        matches = turned
    if all(len(found) == 1 for found in matches):
        entries = [found[0] for found in matches]
        are_columns = all(np.ndim(entry) == 1 and not isinstance(entry, tuple) for entry in entries)
        return list(zip(*entries, strict=True)) if are_columns and _even(entries) else entries
    labels = [label for label, _ in pairs]
    if isinstance(given, Mapping) or (
        any(matches) and (doubts is None or len(pairs) != len(names))
    ):
        name, found = next(pair for pair in zip(names, matches, strict=True) if len(pair[1]) != 1)
        raise InputError(
            f"{what}: there are {len(found) or 'no'} columns called {name}; give one for each of "
            f"{', '.join(names)}, or an array in that order"
        )
    if doubts is not None and len(names) > 1 and are_words(labels):
        doubts.append(
            f"The labels of {what} ({', '.join(labels)}) are not the variables' names "
            f"({', '.join(names)}), so it was taken in order and not by label. To go by label, use "
            "the same names here and in a dict of bounds; to go by order, give a list."
        )
    return given


def plain_bounds(bounds: Any, names: Sequence[str] | None, doubts: list[str]) -> Any:
    """A table of bounds as a dict, or else as pairs. `names` are those that the model knows, or
    None if it takes any."""
    if isinstance(bounds, Mapping):
        return bounds
    if _is_frame(bounds):
        if (named := _by_its_column_of_names(bounds, doubts)) is not None:
            return named
        return _table(list(bounds.T.items()), list(bounds.items()), names, doubts)
    if (pairs := labelled(bounds)) is not None:  # One variable's two ends, or a pair for each.
        has_pairs = all(np.ndim(entry) or isinstance(entry, Choice) for _, entry in pairs)
        is_named = has_pairs and are_words(label for label, _ in pairs)
        return _as_dict(pairs) if is_named else _pair(pairs)
    if not isinstance(bounds, list | tuple) or len(bounds) != 2:
        return bounds
    first, second = (dict(labelled(side) or ()) for side in bounds)
    if first and first.keys() == second.keys() and are_words(first):
        columns = [(name, {0: first[name], 1: second[name]}) for name in first]
        return _table([(0, first), (1, second)], columns, names, doubts)
    if isinstance(bounds, tuple) and all(isinstance(side, list | np.ndarray) for side in bounds):
        doubts += _doubt_about_turning(bounds)  # As SciPy's curve_fit takes (lower, upper).
    return bounds


def are_words(labels: Iterable[Any]) -> bool:
    return all(isinstance(label, str) for label in labels)


def _by_its_column_of_names(frame: Any, doubts: list[str]) -> dict[str, Any] | None:
    """Read from a file, a table of bounds has its names in a column and not in its index."""
    columns = [(label, list(cells)) for label, cells in frame.items()]
    labels = [label for label, _ in columns]
    texts = [own for own in columns if are_words(own[1]) and len(set(own[1])) == len(own[1])]
    texts = [own for own in texts if _folded(own[0]) in NAME_WORDS] or texts
    if are_words(frame.index) or not texts or not (ends := _ends(labels)):
        return None
    doubts += _doubt_about_unread(labels)
    pairs = zip(*(columns[k][1] for k in ends), strict=True)
    return dict(zip(texts[0][1], pairs, strict=True))


def _doubt_about_unread(labels: list[Any]) -> list[str]:
    unread = [label for label in labels if _folded(label) in UNREAD_WORDS]
    return [
        f"Only the two ends were read from the table of bounds, and not {', '.join(unread)}. Give "
        "whole variables with integer=, steps as a range in a dict of bounds, and a start with "
        "initial=."
    ] * bool(unread and _ends(labels))


def _table(rows: list, columns: list, names: Sequence[str] | None, doubts: list[str]) -> Any:
    """The variables lie along whichever side has their names, or is not labelled low and high."""
    down, across = ([label for label, _ in side] for side in (rows, columns))
    if names is None:
        names = next((own for own in (down, across) if are_words(own) and not _ends(own)), ())
    # A lone x may be the model's name for its vector.
    known_down, known_across = (set(own) <= set(names) and own != ["x"] for own in (down, across))
    is_turned = known_across or bool(_ends(down)) or (len(across) != 2 and len(down) == 2)
    is_turned &= not known_down and (known_across or not _ends(across))
    labels, lines = (across, columns) if is_turned else (down, rows)
    pairs = [_pair(labelled(line) or []) for _, line in lines]
    doubts += _doubt_about_unread(down if is_turned else across)
    if known_down or (is_turned and are_words(labels)):
        return _as_dict(list(zip(labels, pairs, strict=True)))
    if not is_turned and are_words(across) and not (_ends(across) or are_words(down)):
        doubts += _doubt_about_turning(pairs)
    return pairs


def _doubt_about_turning(given: Any) -> list[str]:
    try:
        (a, b), (c, d) = np.array(given, dtype=float).tolist()
    except (TypeError, ValueError):
        return []
    return [
        f"The bounds were read as a pair for each variable, {a:g}:{b:g} and {c:g}:{d:g}, and not "
        f"as the lower bounds and then the upper ones, {a:g}:{c:g} and {b:g}:{d:g}. To say which, "
        "give a dict or a list of (low, high) pairs."
    ] * (a < c and b < d and b != c)


def _pair(entries: list[tuple[Any, Any]]) -> list[Any]:
    places = _ends([label for label, _ in entries]) or range(len(entries))
    return [entries[place][1] for place in places]


def _ends(labels: list[Any]) -> list[int]:
    """The places of the two labels that mean low and high, if there are such."""
    words = [_folded(label) for label in labels]
    low, high = ([k for k, w in enumerate(words) if w in own] for own in (LOW_WORDS, HIGH_WORDS))
    return low + high if len(low) == len(high) == 1 else []


def _as_dict(pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise InputError("the bounds have a label twice; give each variable a name of its own")
    return found


def _matches(pairs: Iterable[tuple[Any, Any]], names: Sequence[str]) -> list[list[Any]]:
    """For each name, the entries with that label; or else with it in another case or spacing."""
    exact: dict[Any, list[Any]] = {}
    loose: dict[str, list[Any]] = {}
    for label, entry in pairs:
        exact.setdefault(label, []).append(entry)
        if label not in names:
            loose.setdefault(_folded(label), []).append(entry)
    return [exact.get(name) or loose.get(_folded(name), []) for name in names]


def _even(columns: list[Any]) -> bool:
    return len(set(map(len, columns))) == 1


def _is_frame(given: Any) -> bool:
    return hasattr(given, "columns") and hasattr(given, "index")


def _folded(label: object) -> str:
    return "".join(str(label).casefold().replace("_", "").split())
