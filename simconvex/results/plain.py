"""Results as strict JSON."""

import dataclasses
import math
from typing import Any

FORMAT_VERSION = 1


def plain(value: Any) -> Any:
    """`value` in JSON's types, with null for NaN and infinity."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        if isinstance(plan := value.get("solution"), dict):  # A choice may be any object.
            from problems.regions.choice import stored_as  # It loads NumPy, which --help must not.

            value = value | {"solution": {name: stored_as(own) for name, own in plan.items()}}
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
