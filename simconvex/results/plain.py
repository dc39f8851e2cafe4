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
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
