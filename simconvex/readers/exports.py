"""Some programs mark their inputs and outputs, by the columns' order or by their names."""

import re
from collections.abc import Sequence

from simconvex.readers.names import key

NETLOGO_RUN, NETLOGO_STEP, NETLOGO_MEAN = "[runnumber]", "[step]", "(mean)"
OPTUNA_PARAMETER, OPTUNA_VALUE = "params_", "value"


def parameters_of(names: list[str]) -> Sequence[int]:
    """NetLogo and SimOpt write the inputs between two columns of their own. Optuna marks each."""
    keys = list(map(key, names))
    for marks in ((NETLOGO_RUN, NETLOGO_STEP), ("designpt#", "macrorep#")):
        if set(marks) <= set(keys):
            first, last = sorted(map(keys.index, marks))
            return range(first + 1, last)
    if NETLOGO_STEP in keys and (outputs := reporters_of(names)):
        return [k for k, own in enumerate(keys) if own != NETLOGO_STEP and k not in outputs]
    starts = (re.sub(r"\s", "_", name.strip().casefold()) for name in names)
    return [k for k, start in enumerate(starts) if start.startswith(OPTUNA_PARAMETER)]


def reporters_of(names: list[str]) -> list[int]:
    """The outputs, where a program's layout shows which they are."""
    keys = list(map(key, names))
    if NETLOGO_STEP not in keys:
        return [keys.index(OPTUNA_VALUE)] if OPTUNA_VALUE in keys and parameters_of(names) else []
    if NETLOGO_RUN not in keys:  # Its statistics.
        return [k for k, own in enumerate(keys) if own.startswith((NETLOGO_MEAN, "(std)"))]
    step, run = keys.index(NETLOGO_STEP), keys.index(NETLOGO_RUN)
    if abs(step - run) == 1:  # The inputs were moved, so the places say nothing.
        return []
    return [k for k, own in enumerate(keys) if own and (k - step) * (step - run) > 0]
