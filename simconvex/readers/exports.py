"""Some programs mark their inputs and outputs, by the columns' order or by their names."""

import re
from collections.abc import Sequence

from simconvex.readers.names import key

NETLOGO_STEP = "[step]"
OPTUNA_PARAMETER, OPTUNA_VALUE = "params_", "value"


def parameters_of(names: list[str]) -> Sequence[int]:
    """NetLogo and SimOpt write the inputs before a column of their own. Optuna marks each."""
    keys = list(map(key, names))
    for first, last in (("[runnumber]", NETLOGO_STEP), ("designpt#", "macrorep#")):
        if first in keys and last in keys:
            return range(keys.index(first) + 1, keys.index(last))
    if NETLOGO_STEP in keys and reporters_of(names):  # Its statistics, which number no runs.
        return range(keys.index(NETLOGO_STEP))
    return _optuna_parameters(names)


def _is_as_written(keys: list[str]) -> bool:
    """In NetLogo's order of columns, without which their places say nothing."""
    if "[runnumber]" in keys:
        return keys.index("[runnumber]") < keys.index(NETLOGO_STEP)
    return all(own.startswith("(") for own in keys[keys.index(NETLOGO_STEP) + 1 :] if own)


def _optuna_parameters(names: list[str]) -> list[int]:
    starts = (re.sub(r"\s", "_", name.strip().casefold()) for name in names)
    return [k for k, start in enumerate(starts) if start.startswith(OPTUNA_PARAMETER)]


def reporters_of(names: list[str]) -> list[int]:
    """The outputs, where a program's layout shows which they are."""
    keys = list(map(key, names))
    if NETLOGO_STEP in keys:
        after = range(keys.index(NETLOGO_STEP) + 1, len(keys))
        return [k for k in after if keys[k]] if _is_as_written(keys) else []
    return [keys.index(OPTUNA_VALUE)] if OPTUNA_VALUE in keys and _optuna_parameters(names) else []
