"""What counts as a large gap, and what as noise."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    """What counts as large on a design, in the output's units."""

    spread: float
    """The range of the means, less what noise could account for."""
    tolerance: float
    noise: float
    """The standard deviation of a typical chord's gap in one replication."""
    rounding: float
    """A gap this small may be floating-point error alone."""
    silent: bool
    """No replication has differed from another: no noise, or only events too rare to see."""

    def noise_over(self, size: float) -> float:
        """`noise` / `size`, kept finite."""
        return self.noise and self.noise / max(size, 1e-6 * self.noise)
