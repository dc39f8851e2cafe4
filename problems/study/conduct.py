"""What repeating some runs has shown of a model."""

from dataclasses import dataclass


@dataclass
class Conduct:
    is_repeatable: bool = True
    """Whether one replication at one point has always given the same numbers."""
    carries_state: bool | None = False
    """Whether a run depends on those before it. None if that may be why it is not repeatable."""
    frozen: tuple[str, ...] = ()
    """The global generators that give the same numbers in every replication."""

    @property
    def may_carry_state(self) -> bool:
        return self.carries_state is not False
