"""The curves behind a diagnosis's effects, from their place in details.json."""

from typing import Any

from convexity_detector.effects.result import Curve, Effect, Effects
from simconvex.storage.files import with_arrays


def read_effects(content: dict[str, Any] | None) -> Effects:
    """A folder of an earlier release has none."""
    if content is None:
        return Effects()
    by_output = {
        output: {name: _effect(facts) for name, facts in own.items()}
        for output, own in content["by_output"].items()
    }
    return Effects(by_output, content["failure"])


def _effect(facts: dict[str, Any]) -> Effect:
    average = facts["average"] and with_arrays(Curve, facts["average"])
    lines = tuple(with_arrays(Curve, line) for line in facts["lines"])
    return Effect(facts["label"], facts["size"], average, lines)
