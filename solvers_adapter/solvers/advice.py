"""Which solvers to try, and why. The orders follow the final gaps in docs/solver-results.md."""

from dataclasses import dataclass

from solvers_adapter.solvers.registry import SOLVERS, Kind, mismatch

FEW_VARIABLES = 5
WITH_GRADIENTS = "SURROGATE ADAM NELDMD ASTRODF COBYQA CMAES RNDSRCH ALOE STRONG SPSA"
IN_FEW_VARIABLES = "SURROGATE CMAES COBYQA NELDMD RNDSRCH ASTRODF ADAM STRONG SPSA ALOE"
IN_MANY_VARIABLES = "SURROGATE ASTRODF COBYQA CMAES STRONG RNDSRCH ADAM SPSA NELDMD ALOE"
NOT_CONVEX = "SURROGATE ASTRODF ADAM CMAES RNDSRCH COBYQA NELDMD STRONG ALOE SPSA"
SPECIALISTS = "DASSO FCSA"
"""Behind RNDSRCH, on average, on the problems that they take."""

REASONS = {
    "PSEUDOGRADIENT": "It reads its moves from the simulation, so it copes with many integers.",
    "CMAES": "It copes with kinks and many variables, but noise keeps it wandering; it needs cma.",
    "COBYQA": "It is quick on smooth problems under CRN, but solves only its own small sample.",
    "ASTRODF": "The steadiest of SimOpt's own across problems, and it needs no gradients.",
    "NELDMD": "With few variables it ends near the optimum; it starts slowly, and can crash.",
    "RNDSRCH": "It samples the whole region, so no local optimum traps it, but it refines slowly.",
    "ADAM": "Its steps have a fixed size, and its finite differences can crash at a bound.",
    "ALOE": "A line search that often never left the start, and can crash at a bound.",
    "STRONG": "It stalled on most problems tried, and can crash at a bound.",
    "SPSA": "With its default step sizes it made little progress on most problems tried.",
    "DASSO": "Made for large integer boxes; it needs finite bounds, and was slow on a small one.",
    "FCSA": "Made for stochastic constraints, but it often ended infeasible or at its start.",
}


@dataclass(frozen=True)
class Advice:
    solver: str
    """A name that `solve` and `compare_solvers` take."""
    reason: str


def advise(kind: Kind, verdict: str, dim: int, shape: str | None = None) -> tuple[Advice, ...]:
    """Every solver that can take a problem of this kind, best first. RNDSRCH takes any."""
    if not kind.gradients and dim > FEW_VARIABLES:
        order = IN_MANY_VARIABLES
    elif verdict != "convex" and shape != "nearly_convex":
        order = NOT_CONVEX
    else:
        order = WITH_GRADIENTS if kind.gradients else IN_FEW_VARIABLES
    names = f"PSEUDOGRADIENT {order} {SPECIALISTS}".split()
    able = [name for name in names if not mismatch(name, SOLVERS[name].takes, kind)]
    return tuple(Advice(name, _reason(name, kind, shape or verdict, dim)) for name in able)


def _reason(name: str, kind: Kind, finding: str, dim: int) -> str:
    if name == "SURROGATE":
        return _for_ours(kind, finding)
    if name == "RNDSRCH" and kind.constraints == "stochastic":
        return "It takes stochastic constraints, but its answers often broke them."
    if name == "RNDSRCH" and kind.constraints == "deterministic":
        return "It is the only one of SimOpt's own that takes constraints beyond a box."
    if name == "ADAM" and kind.gradients:
        return "It follows the problem's gradients, in steps of a fixed size, and ended close."
    if name == "NELDMD" and dim > FEW_VARIABLES:
        return f"Its simplex is slow to move in {dim} variables."
    return REASONS[name]


def _for_ours(kind: Kind, finding: str) -> str:
    """The `finding` is a shape, or else a verdict."""
    if kind.constraints == "stochastic":
        return "It steps back from the constraints far enough for a fresh test to show them met."
    if finding == "convex":
        gradients = ", and uses the gradients" if kind.gradients else ""
        return f"It made the fastest progress on the convex problems tried{gradients}."
    if finding in ("nearly_convex", "one_valley"):
        return "One local search should do, and this one did best on the test problems."
    if finding in ("not_convex", "several_valleys"):
        return "It is local, so `solve` first races searches from all over the region."
    return "It did best on convex and non-convex problems alike, but it finds a local optimum."
