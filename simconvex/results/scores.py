"""The harness's results: one outcome for each macroreplication, and their summary."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from problems.arrays import Floats
from problems.simopt.macroreplication import Trace
from simconvex.report.listing import Table
from simconvex.results.plain import plain
from simconvex.storage.files import write_csv, write_json
from solvers_adapter.scoring import Reference, mean_and_margin

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("solvers.json", "solvers.csv", "macroreplications.csv", "curves.csv")
PLOTS = ("progress.png", "solvability.png")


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


class Comparison:
    """What `compare_solvers` found. `print` it for the summary; its tables are lists of dicts,
    ready for `pandas.DataFrame`."""

    def __init__(
        self,
        outcomes: list[Outcome],
        references: dict[str, Reference],
        skipped: list[dict[str, str]],
    ) -> None:
        self._outcomes, self._references, self._skipped = outcomes, references, skipped

    @property
    def summary(self) -> list[dict[str, Any]]:
        """A row for each problem, solver and start: means, with 95% half-widths."""
        groups: dict[tuple, list[Outcome]] = {}
        for outcome in self._outcomes:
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
                for outcome in self._outcomes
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
                for outcome in self._outcomes
                for budget, fraction, gap in zip(
                    outcome.trace.budgets, outcome.fractions, outcome.gaps, strict=True
                )
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: what `simconvex bench solvers --json` prints."""
        references = [{"problem": name} | plain(r) for name, r in self._references.items()]
        return Table("solvers", self.summary).to_dict() | {
            "references": references,
            "skipped": self._skipped,
            "macroreplications": self.macroreplications,
        }

    def plot_progress(self) -> "Figure":
        """The mean gap against the budget, a panel for each problem, with 95% bands."""
        from simconvex.report import comparison_plots as plots

        return plots.progress(self._outcomes)

    def plot_solvability(self, gaps: tuple[float, ...] = (0.1, 0.01)) -> "Figure":
        """The share of all runs that have come within each of `gaps`, with 95% bands."""
        from simconvex.report import comparison_plots as plots

        return plots.solvability(self._outcomes, gaps)

    def as_markdown(self) -> str:
        notes = {
            f"{name}": f"start {r.start_value:.5g}, best known {r.best_value:.5g}"
            + ("" if r.gap else "; nothing beat the start, so there are no gaps")
            for name, r in self._references.items()
        }
        skipped: dict[tuple[str, str], list[str]] = {}
        for row in self._skipped:
            skipped.setdefault((row["solver"], row["reason"]), []).append(row["problem"])
        for (solver, reason), problems in skipped.items():
            notes[f"{solver} skipped {', '.join(problems)}"] = f"it {reason}"
        for outcome in self._outcomes:
            if outcome.trace.error is not None:
                notes[f"{outcome.series} failed on {outcome.problem}"] = outcome.trace.error
        shown = [
            row | {"objective": row["objective"] and f"{row['objective']:.5g}"}
            for row in self.summary
        ]
        return Table("solvers", shown, notes).as_markdown()

    __str__ = as_markdown

    def _repr_markdown_(self) -> str:
        return self.as_markdown()

    def _save(self, folder: Path) -> None:
        from simconvex.report.drawing import save_figure

        write_json(folder / FILES[0], self.to_dict())
        tables = self.summary, self.macroreplications, self.curves
        for name, rows in zip(FILES[1:], tables, strict=True):
            write_csv(folder / name, rows)
        save_figure(self.plot_progress(), folder / PLOTS[0])
        save_figure(self.plot_solvability(), folder / PLOTS[1])
