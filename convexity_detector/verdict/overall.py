"""The verdict on a whole problem: a convex objective, often just a linear cost, is not enough."""

from convexity_detector.verdict.finding import Finding, Verdict
from problems.regions.region import Region


def overall(objective: Finding, constraints: list[Finding], region: Region) -> tuple[Verdict, str]:
    if objective.verdict != "convex":
        return objective.verdict, objective.reason
    local = "A local solver may stall; use a global one, or check a smaller region."
    if refuted := [finding for finding in constraints if finding.verdict == "not_convex"]:
        return _withheld(f"{_names(refuted)} not convex", local)
    if region.has_holes():
        return _withheld("some points between feasible ones are infeasible", local)
    if undecided := [finding for finding in constraints if finding.verdict != "convex"]:
        return _withheld(f"{_names(undecided)} undecided", "Each constraint's reason says why.")
    also = " Its stochastic constraints are convex too." if constraints else ""
    advice = "That is evidence, not proof; a local solver should do well here."
    return "convex", f"{objective.reason}{also} {advice}"


def _withheld(cause: str, advice: str) -> tuple[Verdict, str]:
    return "inconclusive", (
        f"The objective passes, but {cause}, so the problem cannot be called convex. {advice}"
    )


def _names(constraints: list[Finding]) -> str:
    numbers = ", ".join(finding.name.split()[-1] for finding in constraints)
    return (
        f"stochastic constraints {numbers} are"
        if constraints[1:]
        else f"stochastic constraint {numbers} is"
    )
