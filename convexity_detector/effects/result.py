"""The effects that were found, in the user's names, units and signs."""

from dataclasses import dataclass, field
from typing import Literal

from problems.arrays import Floats

Label = Literal["rises", "falls", "valley", "peak", "flat", "mixed", "unclear"]


@dataclass(frozen=True, eq=False)
class Curve:
    """An output along one variable, less its own average there."""

    places: Floats
    changes: Floats
    margins: Floats
    """Half the width of each change's 95% interval."""


@dataclass(frozen=True, eq=False)
class Effect:
    label: Label
    size: float = 0.0
    """How far the output surely moves along an average line, as a share of its range."""
    average: Curve | None = None
    """None if no line was run."""
    lines: tuple[Curve, ...] = ()
    """A few of those that were run."""


@dataclass(frozen=True, eq=False)
class Effects:
    by_output: dict[str, dict[str, Effect]] = field(default_factory=dict)
    """The objective comes first. Each output has every variable, in the user's order."""
    failure: str | None = None
    """What a failed run said, if that ended the runs for these."""

    @property
    def labels(self) -> dict[str, dict[str, str]]:
        return {
            output: {name: effect.label for name, effect in own.items()}
            for output, own in self.by_output.items()
        }

    def ranked(self, output: str) -> dict[str, Effect]:
        """The variables that have a line, with the one that matters most first."""
        own = [pair for pair in self.by_output[output].items() if pair[1].average is not None]
        return dict(sorted(own, key=lambda pair: -pair[1].size))
