"""The result of `trade_off`."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

from simconvex.results.outputs import Interval, Output
from simconvex.results.plain import FORMAT_VERSION, plain
from simconvex.results.views import view


@dataclass(frozen=True, eq=False)
class Step:
    """The best plan that was found at one level. Each step's claims hold with 95% confidence."""

    level: float
    value: float | None
    """Of the objective. Like the next two, None if no plan seems to meet the limits."""
    interval: Interval | None
    solution: dict[str, Any] | None
    outputs: dict[str, Output]
    """At the plan; or, if there is none, at the nearest miss."""
    feasible: bool | None
    """Whether it was shown to meet the limits; None if the runs could not tell."""
    gap_bound: float | None
    gap_bound_note: str

    def __post_init__(self) -> None:
        """A stored step may have been edited. It then fails as it is loaded, not as it is shown."""
        given = [own for own in (self.value, self.gap_bound) if own is not None]
        for number in (self.level, *given, *(self.interval or ())):
            if not isinstance(number, Real):
                raise TypeError(f"{number!r} is not a number")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TradeOff:
    problem: str
    maximize: bool
    limit: str
    """The output whose limit was varied."""
    at_least: bool
    steps: list[Step]
    """In the order in which the levels were given."""
    seed: int
    budget: int
    simulations: int
    warnings: list[str]

    def figures(self) -> dict[str, Any]:
        """A Matplotlib figure, by the name "trade_off"."""
        return view("trade_off").draw(self)

    def to_html(self) -> str:
        """The report, as one page that needs no network."""
        return view("page").trade_off_page(self, self.figures())

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: what `simconvex trade-off --json` prints."""
        return plain({"format_version": FORMAT_VERSION, **vars(self)})

    def __str__(self) -> str:
        return view("trade_off").describe(self)

    def __repr__(self) -> str:
        return f"<TradeOff of {self.problem}: {len(self.steps)} levels of {self.limit}>"
