"""The verdict on a whole problem: a convex objective, often just a linear cost, is not enough."""

from convexity_detector.verdict.finding import Finding, Verdict
from problems.regions.region import Region


def overall(objective: Finding, constraints: list[Finding], region: Region) -> tuple[Verdict, str]:
    if objective.verdict != "convex":
        return objective.verdict, objective.reason
    local = "A local solver may stall; use a global one, or check a smaller region."
    if refuted := _those_that_are("not_convex", constraints):
        return _withheld(f"{refuted} not convex{region.logs.phrase}", local)
    if region.has_holes():
        return _withheld(
            f"some points between feasible ones{region.logs.phrase} are infeasible", local
        )
    if undecided := _those_that_are("inconclusive", constraints):
        return _withheld(f"{undecided} undecided", "Each constraint's reason says why.")
    also = f" Its stochastic constraints are convex{region.logs.phrase} too." if constraints else ""
    advice = "That is evidence, not proof: a narrow spike or pit can be missed."
    return "convex", f"{objective.reason}{also} {advice}"


def _withheld(cause: str, advice: str) -> tuple[Verdict, str]:
    return "inconclusive", (
        f"The objective passes, but {cause}, so the problem cannot be called convex. {advice}"
    )


def _those_that_are(verdict: Verdict, constraints: list[Finding]) -> str | None:
    names = [finding.name for finding in constraints if finding.verdict == verdict]
    if names and names[0].startswith("limit "):
        return " and ".join(f"the {name}" for name in names) + (" are" if names[1:] else " is")
    numbers = [name.removeprefix("constraint ") for name in names]
    if len(numbers) > 1:
        return f"stochastic constraints {', '.join(numbers)} are"
    return f"stochastic constraint {numbers[0]} is" if numbers else None
