"""The result of `solve`."""

from dataclasses import dataclass, field
from typing import Any

from problems.arrays import Floats
from problems.functions.parameters import numbered
from problems.oracles.outputs import Limit
from simconvex.results.diagnosis import Diagnosis
from simconvex.results.outputs import Alternative, Output, limited
from simconvex.results.plain import FORMAT_VERSION, plain
from simconvex.results.views import view
from solvers_adapter.feasibility import meets


@dataclass(frozen=True, eq=False)
class LocalOptimum:
    """Where one of a global search's local searches ended."""

    x: Floats
    value: float
    interval: tuple[float, float]
    solution: dict[str, Any] | None = None
    """x by name. None in what earlier releases stored."""


@dataclass(frozen=True, eq=False)
class LocalCheck:
    """Of a box round the answer, after a counterexample."""

    verdict: str
    bounds: list[tuple[float, float]]
    gap_bound: float | None
    """As the answer's own, but within this box."""
    note: str = ""
    """What that bound assumes, or why there is none."""
    diagnosis: Diagnosis | None = None
    """The check of the box, with its surrogate after a pass."""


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
    solution: dict[str, Any]
    """x by name."""
    outputs: dict[str, Output]
    """Every number that the model returns, with the objective first. One that has a limit comes
    from the test behind `feasible`."""
    feasible: bool | None = True
    """Whether x meets the stochastic constraints; None if the runs could not tell."""
    feasibility_replications: int | None = None
    """Those behind `feasible` and `constraint_intervals`. None without such constraints."""
    replications_to_decide: int | None = None
    """Where `feasible` is None: about how many a test at x would take to tell."""
    rarest_event: int | None = None
    """N: `interval` allows for events as rare as 1 in N replications. None without randomness."""
    gap_bound: float | None = None
    """With 95% confidence, the true mean at x is within this of the best in the checked region
    that meets the stochastic constraints. It needs a pass, or a `proof`."""
    gap_bound_note: str = ""
    """What the bound assumes, or why there is none."""
    target_gap: float | None = None
    local_optima: list[LocalOptimum] = field(default_factory=list)
    """After a counterexample: the answer, and then where the other searches ended."""
    local_check: LocalCheck | None = None
    progress: list[tuple[int, float]] = field(default_factory=list)
    """Runs so far, and the estimated value of the point that was best by then."""
    bound_progress: list[tuple[int, float]] = field(default_factory=list)
    """Runs so far, and the best that the optimum could be, by the bound as it then stood."""
    log: list[str] = field(default_factory=list)
    """The variables in whose logarithms it was checked and bounded."""
    failures: dict[str, int] = field(default_factory=dict)
    """How many runs failed, by cause."""
    prices: dict[str, float] = field(default_factory=dict)
    """By the constraint's name: about what the optimum would gain if it were one unit looser. Only
    with a bound, and only where its runs could tell."""
    budget_for_target: int | None = None
    """Where a bound missed `target_gap`: roughly the budget that would reach it."""
    proof: str | None = None
    """What was shown about the other plans, if `gap_bound` comes from ruling them out."""
    neighbour_bound: float | None = None
    """With 95% confidence, no plan that meets the limits and is one step away, in one whole
    variable or choice, is better by more than this. It needs no convexity."""
    alternatives: list[Alternative] = field(default_factory=list)
    binding: list[str] = field(default_factory=list)
    """The outputs whose limits hold the answer back, as far as the runs showed."""
    binding_note: str = ""
    """How that is known."""
    initial_feasible: bool | None = None
    """As `feasible`, for the solution that `improvement` is measured from."""

    def figures(self) -> dict[str, Any]:
        """Matplotlib figures by name, as far as they apply: "limits", "progress" and "basins"."""
        return view("answer_figures").draw_answer(self)

    def to_html(self) -> str:
        """The report, as one page that needs no network."""
        return view("page").answer_page(self, self.figures())

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: what `simconvex solve --json` prints."""
        diagnosis = self.diagnosis and self.diagnosis.to_dict()
        local = self.local_check and vars(self.local_check) | {
            "diagnosis": self.local_check.diagnosis and self.local_check.diagnosis.to_dict()
        }
        own = {"diagnosis": diagnosis, "local_check": local}
        return plain({"format_version": FORMAT_VERSION, **vars(self), **own})

    def __str__(self) -> str:
        return view("answer_summary").describe_answer(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(later_fields(state) | state)

    def __repr__(self) -> str:
        return f"<Answer to {self.problem}: {self.value:.6g} after {self.simulations:,} runs>"


def later_fields(state: dict[str, Any]) -> dict[str, Any]:
    """What an answer that an earlier release stored gets for the fields that it lacks."""
    sides = state["constraint_intervals"]
    empty: dict[str, Any] = {
        name: []
        for name in (
            "warnings",
            "local_optima",
            "progress",
            "bound_progress",
            "alternatives",
            "binding",
        )
    }
    names = [f"constraint {k + 1}" for k in range(len(sides))]
    later: dict[str, Any] = empty | {
        "variables": numbered(len(state["x"])),
        "constraint_names": names,
        "failures": {},
        "prices": {},
        "log": [],
        "feasible": meets(sides),
        "initial_feasible": None if sides else True,
    }
    return later if "outputs" in state else later | _by_name(later | state)


def _by_name(state: dict[str, Any]) -> dict[str, Any]:
    """A limit's mean was not stored, so the middle of its interval stands in."""
    x, diagnosis = [float(value) for value in state["x"]], state["diagnosis"]
    whole = diagnosis.integer if diagnosis else [False] * len(x)
    values = (round(value) if own else value for value, own in zip(x, whole, strict=True))
    pairs = zip(state["constraint_names"], state["constraint_intervals"], strict=True)
    sides = [(Limit.called(name), sum(ends) / 2, ends) for name, ends in pairs]
    objective = Output(state["value"], state["interval"], state["replications"])
    count = state.get("feasibility_replications") or state["replications"]
    return {
        "solution": dict(zip(state["variables"], values, strict=True)),
        "outputs": {"objective": objective} | limited(sides, count),
    }
