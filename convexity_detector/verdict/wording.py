"""The sentences that explain a verdict. Each says what was found and what to do next."""

import math
from dataclasses import dataclass
from typing import ClassVar

from convexity_detector.design.scale import Scale
from convexity_detector.thresholds import VISIBLE_GAP
from convexity_detector.verdict.witness import Witness

HOPELESS_BUDGET = 1e10


def round_up(value: float) -> float:
    """Up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.2g}")


@dataclass(frozen=True)
class Words:
    name: str
    concave: bool
    budget: int
    is_constraint: bool = False
    effort: ClassVar[str] = "the budget"
    fresh: ClassVar[str] = "fresh replications"

    @property
    def shape(self) -> str:
        return "concave" if self.concave else "convex"

    @property
    def subject(self) -> str:
        if self.is_constraint:
            return self.name
        return "the objective" if self.name == "objective" else f"the response {self.name}"

    @property
    def opening(self) -> str:
        return self.subject[0].upper() + self.subject[1:]

    def convex(
        self, scale: Scale, minor: Witness | None, replications: int, resolution: float
    ) -> str:
        found = "a search found no counterexample"
        if minor is not None:
            found = f"the largest gap that a search found, {minor.gap:.2g}, is surely below that"
        if scale.silent:
            found += f" (the design showed no noise in {replications:,} replications)"
        elif resolution > VISIBLE_GAP:
            share = min(resolution, 1)
            found += f" (in this noise it can miss a local gap of {share:.0%} of the spread)"
        return (
            f"{self.opening} is within {scale.tolerance:.3g} of {self.shape} on this region, and "
            f"{found}."
        )

    def not_convex(self, witness: Witness, scale: Scale) -> str:
        side = "lies {:.3g} below" if self.concave else "stands {:.3g} above"
        advice = "A local solver may stall, so give it a good start, or several."
        if self.is_constraint:
            advice = "The set that it allows may still be convex; this check cannot tell."
        quiet = " (which showed no noise)" if scale.silent and not witness.standard_error else ""
        share = ""
        if witness.gap < 10 * scale.spread:
            share = f" ({witness.gap / scale.spread:.1%} of its spread)"
        return (
            f"{self.opening} is not {self.shape}: at the witness it {side.format(witness.gap)} "
            f"its chord{share}, confirmed on {witness.replications:,} {self.fresh}{quiet}. "
            f"{advice}"
        )

    def vacuous(self, binary: bool) -> str:
        cause = "no variable takes more than two values" if binary else "the region holds no line"
        return (
            f"The design is vacuous: {cause}, so no point lies between others and any values "
            f"would count as {self.shape}. Widen the bounds, or check a continuous relaxation."
        )

    def flat(self, replications: int, *, exactly: bool) -> str:
        if not exactly:
            return (
                f"{self.opening} varies so little, for its size, that rounding hides its shape. "
                "Subtract the constant part, or widen the bounds."
            )
        return (
            f"{self.opening} was the same at every design point in {replications:,} replications. "
            "It may be constant here, or depend on events too rare to have shown; move the bounds, "
            f"or raise {self.effort}."
        )

    def lost_in_noise(self) -> str:
        return (
            f"{self.opening} varies no more over this region than noise would make it, so it has "
            f"no shape to judge yet. Widen the bounds, set a tolerance, or raise {self.effort} "
            "tenfold."
        )

    def no_real_search(self, dim: int, factor: float) -> str:
        if math.isinf(factor):
            return (
                f"No counterexample turned up, but {dim} dimensions are too many for a real "
                "search. Fix some variables (equal bounds) and check the slice."
            )
        return (
            f"No counterexample turned up, but the budget is too small for a real search in {dim} "
            f"dimension{'s' * (dim > 1)}. {self._raise_budget(factor)}."
        )

    def few_replications(self, replications: int) -> str:
        return (
            f"The budget left only {replications} replications of the design, too few to trust. "
            f"{self._raise_budget(3)}."
        )

    def unsettled(self, suspect: Witness) -> str:
        factor = (4 * suspect.standard_error / max(suspect.gap, suspect.standard_error)) ** 2
        return (
            f"A suspect chord of {self.subject} (gap {suspect.gap:.2g}, standard error "
            f"{suspect.standard_error:.2g}) could be neither confirmed nor cleared. "
            f"{self._raise_budget(factor)}."
        )

    def noisy(self, probability: float, scale: Scale, gap: float, likely_gap: float) -> str:
        """The posterior gap is below `likely_gap`, and narrows towards `gap` as 1 / √budget."""
        room = scale.tolerance - gap
        factor = 1.5 * ((likely_gap - gap) / room) ** 2 if room > 0 else math.inf
        steps = [self._raise_budget(factor)] if factor * self.budget < HOPELESS_BUDGET else []
        if likely_gap > scale.tolerance:
            steps.append(f"widen the tolerance to about {round_up(1.1 * likely_gap):g}")
        advice = ", or ".join(steps) or "use more Monte Carlo draws"
        return (
            f"No counterexample was confirmed, but noise keeps the probability that {self.subject} "
            f"is within {scale.tolerance:.3g} of {self.shape} at {probability:.2f}, and a pass "
            f"needs 0.95 beyond Monte Carlo error. {advice[0].upper()}{advice[1:]}."
        )

    def shock(self, size: float, replications: int) -> str:
        return (
            f"A rare event moved {self.subject} by {size:.2g} in one run, and the design's "
            f"{replications:,} replications saw none like it, so they cannot be trusted. "
            f"{self._raise_budget(10)}."
        )

    def untested(self) -> str:
        return f"The runs gave out before a suspect chord could be tested. {self._raise_budget(2)}."

    def blurred(self, factor: float) -> str:
        return (
            f"The design looks {self.shape}, but {self.subject} is too noisy for the search to "
            f"see much. {self._raise_budget(1.5 * factor)}."
        )

    def out_of_time(self, probability: float | None) -> str:
        if probability is None:
            return "The time limit came before the design had been replicated. Allow more time."
        return (
            "The time limit ended the run before the search was done. No counterexample was "
            f"confirmed, and the probability on the design so far is {probability:.2f}; allow more "
            "time or more jobs."
        )

    def _raise_budget(self, factor: float) -> str:
        return f"Raise the budget to about {round_up(self.budget * max(factor, 2)):,.0f}"
