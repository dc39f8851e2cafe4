"""The result of a check."""

import functools
import platform
from dataclasses import dataclass, field, fields
from importlib.metadata import version
from typing import Any

from convexity_detector.effects.result import Effects
from convexity_detector.verdict.evidence import Evidence
from convexity_detector.verdict.finding import Finding
from problems.arrays import Floats
from problems.subject import Subject
from simconvex.results.plain import FORMAT_VERSION, plain
from simconvex.results.views import view
from simconvex.version import __version__
from solvers_adapter.solvers.advice import Advice
from solvers_adapter.solvers.registry import get_solver
from solvers_adapter.solvers.starts import best_start, warm_problem
from solvers_adapter.surrogate.surface import Surrogate


@functools.cache
def installed_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("simoptlib", "numpy", "scipy", "numba")}
    return {"simconvex": __version__, **libraries, "Python": platform.python_version()}


@dataclass(frozen=True)
class Commands:
    """The command lines of a check that was started from one."""

    reproduce: str
    check: str
    """The part that names the model, to which other bounds can be added."""
    solve: str
    """The same for `simconvex solve`."""

    @classmethod
    def of_version_1(cls, command: str | None, check: str | None) -> "Commands | None":
        """It stored no line for `solve`."""
        if command is None or check is None:
            return None
        return cls(command, check, check.replace(" check ", " solve ", 1).replace(" --no-crn", ""))


@dataclass(frozen=True, eq=False)
class Details:
    """What reports and warm starts need beyond the public fields. It is not itself public."""

    subject: Subject
    evidence: Evidence | None
    program: str
    """Python source that repeats the check."""
    simulation_seconds: float = 0.0
    commands: Commands | None = None
    versions: dict[str, str] = field(default_factory=installed_versions)
    wider_bounds: list[tuple[float, float]] | None = None
    """The box that a warning about the region's edge suggests."""
    effects: Effects = Effects()  # noqa: RUF009  A plain default, which old pickles get too.
    """The curves and sizes behind the public `effects`."""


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
    steps: list[int | None] | None = None
    """For each variable, its step if that is above 1. None if no variable has one."""
    choices: list[list[Any] | None] | None = None
    """For each variable, its values if it is a choice. None if no variable is one."""
    log: list[str] = field(default_factory=list)
    """The variables in whose logarithms it was judged."""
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
    """For a table: the names read as "x", "y" and "replication", those "ignored", and all of
    them by their "roles"."""
    advice: tuple[Advice, ...]
    """The solvers that can take this problem, best first, each with a reason."""
    snippet: str | None
    """Python source that runs the first of them; None if there is no model to run."""
    variables: list[str]
    """Their names: a table's, SimOpt's own, or x1, x2 and so on."""
    warnings: list[str]
    """Plain sentences on what to beware of; empty if there is nothing."""
    details: Details
    failures: dict[str, int] = field(default_factory=dict)
    """How many runs failed, by cause."""
    shape: str | None = None
    """"convex", "nearly_convex", "one_valley" or "several_valleys"; None if it is unknown."""
    shape_note: str = ""
    """What the shape rests on, or why there is none."""
    largest_gap: float | None = None
    """The largest that the search for a shape measured, in the objective's units."""
    valleys: list[list[float]] = field(default_factory=list)
    """With several valleys: a point in each of two, with a confirmed ridge between them."""
    advised_log: list[str] = field(default_factory=list)
    """The variables in whose logarithms a check looks likely to pass."""
    effects: dict[str, dict[str, str]] = field(default_factory=dict)
    """By output and then by variable, what the output does along that variable with the others
    held: "rises", "falls", "valley", "peak", "flat", "mixed" or "unclear"."""

    def figures(self) -> dict[str, Any]:
        """Matplotlib figures by name, as far as they apply: "probability", "witness", "design",
        "effects", "surrogate" and "crn". Each has `savefig`, for PNG, PDF and the rest."""
        return view("figures").draw_all(self)

    def to_html(self) -> str:
        """The report, as one page that needs no network."""
        return view("page").report_page(self, self.figures())

    def _repr_html_(self) -> str:
        return view("page").notebook_card(self)

    def warm_start(self, solver: Any = None, *, budget: int | None = None) -> Any:
        """The problem as a SimOpt `Problem` for any solver, starting from the surrogate's optimum
        or, without a surrogate, the best point found. It keeps to any bounds that you gave.

        A start on a bound is moved 0.1% inside, since several of SimOpt's solvers crash there.
        Name the `solver` if it is NELDMD, which needs 10% of room below each upper bound.
        """
        solver = solver and get_solver(solver)
        subject, start = self.details.subject, start_of(self)
        start = None if start is None else subject.region.coordinates.of(start)
        return warm_problem(subject, start, solver, budget)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that are strict JSON: what `simconvex check --json` prints."""
        surrogate = self.surrogate and surrogate_facts(self.surrogate)
        public = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "details"}
        return plain({"format_version": FORMAT_VERSION, **public, "surrogate": surrogate})

    def __str__(self) -> str:
        return view("summary").describe(self)

    def __repr__(self) -> str:
        return f"<Diagnosis of {self.problem}: {self.verdict} after {self.simulations:,} runs>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_checked" in state:  # Pickled by version 0.1.
            old = vars(state.pop("_checked"))
            about = old["region"], old["maximize"], old["response"], old["_model"].content
            state["details"] = Details(
                Subject.of(state["problem"], *about),
                state.pop("_evidence"),
                state.pop("_reproduce"),
                state.pop("_simulation_seconds"),
                Commands.of_version_1(state.pop("_command"), state.pop("_same_problem")),
                state.pop("_versions"),
            )
        self.__dict__.update(later_fields(state) | state)


def later_fields(facts: dict[str, Any]) -> dict[str, Any]:
    """What a diagnosis that was stored without these fields gets for them."""
    numbered = [f"x{k + 1}" for k in range(len(facts["bounds"]))]
    names = facts["columns"]["x"] if facts["columns"] else numbered
    shape = plain_shape(facts["verdict"])
    shaped: dict[str, Any] = {"shape": shape, "shape_note": "", "advised_log": [], "effects": {}}
    return {"variables": names, "warnings": [], "failures": {}, "log": [], "valleys": [], **shaped}


def plain_shape(verdict: str) -> str | None:
    """The shape that a verdict gives by itself."""
    return "convex" if verdict == "convex" else None


def start_of(diagnosis: Diagnosis) -> Floats | None:
    """Where a solver should start; None for the problem's own start."""
    found = diagnosis.surrogate, diagnosis.best_point
    return best_start(
        diagnosis.details.subject, *found, has_constraints=bool(diagnosis.constraints)
    )


def surrogate_facts(surrogate: Surrogate) -> dict[str, Any]:
    return {
        "optimum": surrogate.optimum,
        "optimal_value": surrogate.optimal_value,
        "optimal_interval": surrogate.optimal_interval,
        "method": surrogate.method,
        "points": len(surrogate.points),
        "runs": surrogate.runs,
        "penalty": surrogate.penalty,
        "accuracy": surrogate.accuracy,
        "reliable": surrogate.reliable,
    }
