"""The result of a check."""

from dataclasses import dataclass
from typing import Any

from convexity_detector.finding import Finding
from simconvex import summary
from simconvex.plain import FORMAT_VERSION, plain
from solvers_adapter.surrogate import Surrogate


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Diagnosis(Finding):
    """The verdict on a problem, with its evidence. `print` it for a summary.

    The fields that it shares with `objective` are the objective's, except that `verdict` is
    "convex" only if every stochastic constraint passes too.
    """

    problem: str
    maximize: bool
    bounds: list[tuple[float, float]]
    bounds_source: str
    """"given", "problem" (its own), "inferred" (from its random solutions) or "local"."""
    integer: list[bool]
    constrained: bool
    """Whether deterministic constraints cut the box down."""
    objective: Finding
    constraints: tuple[Finding, ...]
    surrogate: Surrogate | None
    seed: int
    budget: int
    simulations: int
    simulations_by_stage: dict[str, int]
    _simulation_seconds: float

    def to_dict(self) -> dict[str, Any]:
        """Plain values that are strict JSON: what `simconvex check --json` prints."""
        surrogate = self.surrogate and _surrogate_facts(self.surrogate)
        public = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return plain({"format_version": FORMAT_VERSION, **public, "surrogate": surrogate})

    def __str__(self) -> str:
        return summary.describe(self)

    def __repr__(self) -> str:
        return f"<Diagnosis of {self.problem}: {self.verdict} after {self.simulations:,} runs>"


def _surrogate_facts(surrogate: Surrogate) -> dict[str, Any]:
    return {
        "optimum": surrogate.optimum,
        "optimal_value": surrogate.optimal_value,
        "points": len(surrogate.points),
        "penalty": surrogate.penalty,
        "accuracy": surrogate.accuracy,
        "reliable": surrogate.reliable,
    }
