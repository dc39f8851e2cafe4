"""The result of a check."""

import functools
import platform
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from convexity_detector.examination.evidence import Evidence
from convexity_detector.verdict.finding import Finding
from problems.arrays import Floats
from simconvex import __version__, summary
from simconvex.checked import Checked
from simconvex.results.plain import FORMAT_VERSION, plain
from solvers_adapter.solvers.advice import Advice
from solvers_adapter.solvers.registry import get_solver
from solvers_adapter.surrogate.surface import Surrogate

if TYPE_CHECKING:
    from simconvex.report.drawing import Figure


@functools.cache
def installed_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("simoptlib", "numpy", "scipy", "numba")}
    return {"simconvex": __version__, **libraries, "Python": platform.python_version()}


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
    """"given", "problem" (its own), "inferred" (from its random solutions), "local" or "table"."""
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
    crn: bool
    """Whether the points shared their random numbers."""
    columns: dict[str, Any] | None
    """For a table: the names read as "x", "y" and "replication", and those "ignored"."""
    advice: tuple[Advice, ...]
    """The solvers that can take this problem, best first, each with a reason."""
    snippet: str | None
    """Python source that runs the first of them; None if there is no model to run."""
    _simulation_seconds: float
    _checked: Checked
    _evidence: Evidence | None
    _reproduce: str
    _command: str | None = None
    _same_problem: str | None = None
    _versions: dict[str, str] = field(default_factory=installed_versions)

    def figures(self) -> dict[str, "Figure"]:
        """Matplotlib figures by name, as far as they apply: "probability", "witness", "design",
        "surrogate" and "crn". Each has `savefig`, for PNG, PDF and the rest."""
        from simconvex.report.figures import draw_all

        return draw_all(self)

    def to_html(self) -> str:
        """The report, as one page that needs no network."""
        from simconvex.report.drawing import image_bytes
        from simconvex.report.page import report_page

        pictures = {name: image_bytes(figure, "png") for name, figure in self.figures().items()}
        return report_page(self, pictures)

    def _repr_html_(self) -> str:
        from simconvex.report.page import notebook_card

        return notebook_card(self)

    def warm_start(self, solver: Any = None, *, budget: int | None = None) -> Any:
        """The problem as a SimOpt `Problem` for any solver, starting from the surrogate's optimum
        or, without a surrogate, the best point found. It keeps to any bounds that you gave.

        A start on a bound is moved 0.1% inside, since several of SimOpt's solvers crash there.
        Name the `solver` if it is NELDMD, which needs 10% of room below each upper bound.
        """
        return self._checked.warm_problem(self._start(), solver and get_solver(solver), budget)

    def _start(self) -> Floats | None:
        return best_start(self._checked, self.surrogate, self.best_point, self.constraints)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that are strict JSON: what `simconvex check --json` prints."""
        surrogate = self.surrogate and surrogate_facts(self.surrogate)
        public = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return plain({"format_version": FORMAT_VERSION, **public, "surrogate": surrogate})

    def __str__(self) -> str:
        return summary.describe(self)

    def __repr__(self) -> str:
        return f"<Diagnosis of {self.problem}: {self.verdict} after {self.simulations:,} runs>"


def best_start(
    checked: Checked,
    surrogate: Surrogate | None,
    best_point: Floats | None,
    constraints: Sequence[Finding],
) -> Floats | None:
    if checked.kind.traces:  # Its own start comes from a model of it, which beats a blind search.
        return None
    if surrogate is not None:
        return surrogate._feasible_optimum()
    return None if constraints else best_point  # The search pays no heed to those.


def surrogate_facts(surrogate: Surrogate) -> dict[str, Any]:
    return {
        "optimum": surrogate.optimum,
        "optimal_value": surrogate.optimal_value,
        "points": len(surrogate.points),
        "penalty": surrogate.penalty,
        "accuracy": surrogate.accuracy,
        "reliable": surrogate.reliable,
    }
