"""One output of a drawn model: its formula, and how the user's program shows it."""

from collections.abc import Callable
from dataclasses import dataclass

Point = list[float]
"""In natural units, where all that matters happens between 0 and `SIDE`."""
Uniforms = Callable[[], float]
SIDE = 10.0


@dataclass(frozen=True)
class Formula:
    """A random quantity of which less is better."""

    mean: Callable[[Point], float]
    sample: Callable[[Point, Uniforms], float]
    outcomes: Callable[[Point], list[tuple[float, float]]] | None = None
    """Each chance and value, where there are so few that rounding them moves the mean."""
    rarity: float = 1
    """N, if a cost that comes once in N replications is a real part of the mean."""


@dataclass(frozen=True)
class Output:
    name: str
    formula: Formula
    unit: float = 1.0
    ceiling: float | None = None
    """If given, the output is this less the formula, so that more is better."""
    decimals: int | None = None
    digits: int | None = None
    """Significant ones. Rounding comes last, as when a program prints its result."""

    def unrounded(self, value: float) -> float:
        return self.unit * (value if self.ceiling is None else self.ceiling - value)

    def shown(self, value: float) -> float:
        value = self.unrounded(value)
        if self.digits is not None:
            return float(f"{value:.{self.digits}g}")
        return value if self.decimals is None else round(value, self.decimals)

    def mean(self, x: Point) -> float:
        """Of what is shown. Where there are no `outcomes`, a family rounds only to steps that its
        noise spans, which leaves the mean where it was."""
        if self.formula.outcomes is None:
            return self.unrounded(self.formula.mean(x))
        return sum(chance * self.shown(value) for chance, value in self.formula.outcomes(x))
