"""What counts as a large gap, and what as noise."""

from dataclasses import dataclass, field

from convexity_detector.sampling.grain import Grain
from problems.arrays import Floats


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
    grain: Grain = field(default_factory=Grain)
    share_in_mean: float = 0.0
    """Of the output's last digit: what rounding may leave in a gap, to judge by the design."""
    last_digit: float = 0.0
    """A gap this small may be the rounding of that digit, anywhere on the design."""

    def last_digit_at(self, values: Floats) -> float:
        """The same among these values, which may have finer or coarser last digits."""
        return self.share_in_mean and self.share_in_mean * self.grain.step(values)

    @property
    def threshold(self) -> float:
        """The least gap that is worth pursuing."""
        return self.accepted + self.negligible + self.share_in_mean * self.grain.finest

    @property
    def design_threshold(self) -> float:
        """The same on the design, whose chords reach its largest values."""
        return max(self.accepted + self.negligible + self.last_digit, self.rounding)
