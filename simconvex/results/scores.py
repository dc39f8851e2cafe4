"""The harness's results: one outcome for each macroreplication, and their summary."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.simopt.macroreplication import Trace
from simconvex.results.plain import FORMAT_VERSION, plain
from simconvex.results.views import view
from solvers_adapter.scoring import Reference, mean_and_margin


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """One macroreplication. A gap is 1 at the problem's own start and 0 at the best known point."""

    problem: str
    solver: str
    diagnosis_runs: int | None
    """What the warm start cost, beside the budget; None for a cold start."""
    macroreplication: int
    trace: Trace
    fractions: Floats
    """Of the budget, spent when each solution was recommended."""
    gaps: Floats
    objective: float
    feasible: bool

    @property
    def series(self) -> str:
        return self.solver if self.diagnosis_runs is None else f"{self.solver}, warm"

    @property
    def area(self) -> float:
        return float(self.gaps @ np.diff(self.fractions, append=1.0))

    def gaps_at(self, fractions: Floats) -> Floats:
        return self.gaps[np.searchsorted(self.fractions, fractions, side="right") - 1]

    def key(self) -> dict[str, Any]:
        start = "cold" if self.diagnosis_runs is None else "warm"
        return {"problem": self.problem, "solver": self.solver, "start": start}


def outcome_of(
    simulated: Any,
    reference: Reference,
    trace: Trace,
    values: list[float | None],
    *,
    best_value: float,
    shortfall: float | None,
    **labels: Any,
) -> Outcome:
    """`values` and `best_value` share replications; `shortfall` is the final solution's, on more.
    An infeasible solution counts as no progress."""
    sign, scale = -simulated.minmax[0], reference.gap or np.nan
    solutions = np.array(trace.solutions)
    behind = sign * (np.array(values, dtype=float) - best_value)
    behind[(solutions == solutions[-1]).all(axis=1)] = np.nan if shortfall is None else shortfall
    at_start = (solutions == simulated.factors["initial_solution"]).all(axis=1)
    feasible = values[-1] is not None if at_start[-1] else shortfall is not None
    behind[at_start | np.isnan(behind)] = reference.gap
    objective = reference.start_value if at_start[-1] else reference.best_value + sign * behind[-1]
    return Outcome(
        **labels,
        trace=trace,
        fractions=np.array(trace.budgets) / simulated.factors["budget"],
        gaps=behind / scale,
        objective=float(objective) if feasible else np.nan,
        feasible=feasible,
    )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare_solvers` found. `print` it for the summary; its tables are lists of dicts,
    ready for `pandas.DataFrame`."""

    outcomes: list[Outcome]
    references: dict[str, Reference]
    skipped: list[dict[str, str]]

    @property
    def summary(self) -> list[dict[str, Any]]:
        """A row for each problem, solver and start: means, with 95% half-widths."""
        groups: dict[tuple, list[Outcome]] = {}
        for outcome in self.outcomes:
            groups.setdefault((outcome.problem, outcome.series), []).append(outcome)
        rows = []
        for group in groups.values():
            gap, gap_margin = mean_and_margin([outcome.gaps[-1] for outcome in group])
            area, area_margin = mean_and_margin([outcome.area for outcome in group])
            rows.append(
                group[0].key()
                | {
                    "objective": np.mean([outcome.objective for outcome in group]),
                    "gap": gap,
                    "gap_margin": gap_margin,
                    "worst_gap": max(outcome.gaps[-1] for outcome in group),
                    "area": area,
                    "area_margin": area_margin,
                    "most_runs": max(outcome.trace.runs for outcome in group),
                    "diagnosis_runs": group[0].diagnosis_runs,
                    "own_seconds": max(outcome.trace.own_seconds for outcome in group),
                    "infeasible": sum(not outcome.feasible for outcome in group),
                    "failures": sum(outcome.trace.error is not None for outcome in group),
                }
            )
        return plain(rows)

    @property
    def macroreplications(self) -> list[dict[str, Any]]:
        """A row for each run of a solver."""
        return plain(
            [
                outcome.key()
                | {
                    "macroreplication": outcome.macroreplication,
                    "objective": outcome.objective,
                    "gap": outcome.gaps[-1],
                    "area": outcome.area,
                    "runs": outcome.trace.runs,
                    "own_seconds": outcome.trace.own_seconds,
                    "feasible": outcome.feasible,
                    "error": outcome.trace.error,
                    "solution": outcome.trace.solutions[-1],
                }
                for outcome in self.outcomes
            ]
        )

    @property
    def curves(self) -> list[dict[str, Any]]:
        """A row for each recommended solution; its gap holds until the next row's `budget`."""
        return plain(
            [
                outcome.key()
                | {"macroreplication": outcome.macroreplication, "budget": budget}
                | {"fraction": fraction, "gap": gap}
                for outcome in self.outcomes
                for budget, fraction, gap in zip(
                    outcome.trace.budgets, outcome.fractions, outcome.gaps, strict=True
                )
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: what `simconvex bench solvers --json` prints."""
        references = [{"problem": name} | plain(r) for name, r in self.references.items()]
        return {
            "format_version": FORMAT_VERSION,
            "solvers": self.summary,
            "references": references,
            "skipped": self.skipped,
            "macroreplications": self.macroreplications,
        }

    def plot_progress(self) -> Any:
        """The mean gap against the budget, a panel for each problem, with 95% bands."""
        return view("solver_plots").progress(self.outcomes)

    def plot_solvability(self, gaps: tuple[float, ...] = (0.1, 0.01)) -> Any:
        """The share of all runs that have come within each of `gaps`, with 95% bands."""
        return view("solver_plots").solvability(self.outcomes, gaps)

    def as_markdown(self) -> str:
        return view("solver_table").describe_comparison(self)

    __str__ = _repr_markdown_ = as_markdown

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Version 0.1 pickled the same fields under private names."""
        self.__dict__.update({name.removeprefix("_"): value for name, value in state.items()})
