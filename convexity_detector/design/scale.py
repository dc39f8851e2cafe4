"""What counts as a large gap, and what as noise."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    """What counts as large on a design, in the output's units."""

    spread: float
    """The range of the means, less what noise could account for."""
    tolerance: float
    """For the probability on the design."""
    accepted: float
    """The tolerance if the user gave one, or else 0: a witness must be surely above it."""
    noise: float
    """The standard deviation of a typical chord's gap in one replication."""
    rounding: float
    """A gap this small may be floating-point error alone, anywhere on the design."""
    negligible: float
    """The same where the values are ordinary, with the model's own rounding. A blow-up elsewhere
    hardly raises it."""
    silent: bool
    """No replication has differed from another: no noise, or only events too rare to see."""

    @property
    def threshold(self) -> float:
        """The least gap that is worth pursuing."""
        return self.accepted + self.negligible
