"""The result of `solve`."""

from dataclasses import dataclass
from typing import Any

from problems.arrays import Floats
from problems.functions.parameters import numbered
from simconvex.results.diagnosis import Diagnosis
from simconvex.results.plain import FORMAT_VERSION, plain
from simconvex.results.views import view


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Answer:
    """What `solve` found. Intervals are 95%, from replications that had no part in finding it."""

    problem: str
    maximize: bool
    solver: str
    start: Floats
    x: Floats
    value: float
    interval: tuple[float, float]
    improvement: float
    """Over the problem's own initial solution, or `initial`; positive is better."""
    improvement_interval: tuple[float, float]
    constraint_intervals: list[tuple[float, float]]
    """Of each stochastic constraint's mean, which must not be above 0."""
    replications: int
    seed: int
    budget: int
    simulations: int
    simulations_by_stage: dict[str, int]
    diagnosis: Diagnosis | None
    variables: list[str]
    constraint_names: list[str]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: what `simconvex solve --json` prints."""
        diagnosis = self.diagnosis and self.diagnosis.to_dict()
        return plain({"format_version": FORMAT_VERSION, **vars(self), "diagnosis": diagnosis})

    def __str__(self) -> str:
        return view("answer_summary").describe_answer(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Version 0.1 pickled no names or warnings."""
        count = len(state["constraint_intervals"])
        names = [f"constraint {k + 1}" for k in range(count)]
        later = {"variables": numbered(len(state["x"])), "constraint_names": names, "warnings": []}
        vars(self).update(later | state)

    def __repr__(self) -> str:
        return f"<Answer to {self.problem}: {self.value:.6g} after {self.simulations:,} runs>"
