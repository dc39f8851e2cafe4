"""The sentences that explain a verdict. Each says what was found and what to do next."""

import math
from dataclasses import dataclass
from typing import ClassVar

from convexity_detector.design.scale import Scale
from convexity_detector.thresholds import PASS_PROBABILITY, VISIBLE_GAP
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.witness import Witness

HOPELESS_BUDGET = 1e10
"""Runs. Nobody can follow advice to spend more."""


def round_up(value: float) -> float:
    """Up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.2g}")


def listed(names: list[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, (", ".join(names[:-1]), names[-1])))


@dataclass(frozen=True)
class Words:
    name: str
    concave: bool
    budget: int
    is_constraint: bool = False
    checks: int = 1
    """That share the budget: one for each combination of choices."""
    logs: str = ""
    """As in " in the logarithm of batch"."""
    effort: ClassVar[str] = "the budget"
    fresh: ClassVar[str] = "fresh replications"

    @property
    def shape(self) -> str:
        return ("concave" if self.concave else "convex") + self.logs

    @property
    def subject(self) -> str:
        if self.is_constraint:
            return f"the {self.name}" if self.name.startswith("limit ") else self.name
        return "the objective" if self.name == "objective" else f"the response {self.name}"

    @property
    def opening(self) -> str:
        return self.subject[0].upper() + self.subject[1:]

    def convex(
        self, scale: Scale, minor: Witness | None, resolution: float | None, rarest: int | None
    ) -> str:
        size = round_up(resolution or scale.tolerance)
        found = f"a search that finds gaps of {size:g} or more{self._share(size, scale)} found none"
        if scale.accepted:
            found = (
                f"no gap above the tolerance of {scale.accepted:.3g} was confirmed, and the search "
                f"would have found one of {size:g} or more"
            )
        return (
            f"{self.opening} looks {self.shape} on this region: {found}. "
            f"{self._rarity(rarest)}{self._minor(minor)}"
        )

    def convex_within(
        self, choices: list[str], others: list[str], found: Finding, tolerance: float | None
    ) -> str:
        shape = self.shape
        if not self.logs.endswith(f" of {listed(others)}"):
            shape = f"{shape.removesuffix(self.logs)} in {listed(others)}"
            shape += f" ({self.logs.strip()})" * bool(self.logs)
        every = "combination" if choices[1:] else "choice"
        size = round_up(found.resolution) if found.resolution else 0
        none = f"none above the tolerance of {tolerance:.3g}" if tolerance else "none"
        return (
            f"{self.opening} looks {shape} for every {every} of "
            f"{listed(choices)}: in each, a search that finds gaps of {size:g} or more found "
            f"{none}. Nothing is claimed from one choice to another. "
            f"{self._rarity(found.rarest_event)}{self._minor(found.minor_witness)}"
        )

    def with_choices(self, held: str, reason: str) -> str:
        return f"With {held}, {reason[0].lower()}{reason[1:]}"

    def only_choices(self) -> str:
        return (
            "Nothing can vary but the choices, and no point lies between two of those, so there is "
            "no shape to judge. Solve it: comparing choices needs none."
        )

    def many_combinations(self, count: int, choices: list[str], budget: float) -> str:
        fewer = "list fewer values" if budget < math.inf else "Fix some variables (equal bounds)"
        more = (
            f"Raise the budget to about {round_up(budget):,.0f}, or " if budget < math.inf else ""
        )
        return (
            f"The shape is judged for each choice of {listed(choices)}, and the runs are too few "
            f"for {count:,} such check{'s' * (count > 1)}, so none was made. {more}{fewer}."
        )

    def combinations_left(self) -> str:
        return (
            f"{self.opening} was not checked for every choice, since the objective's "
            "counterexample ended the check."
        )

    def last_digit(self, gap: float) -> str:
        return (
            f" Gaps of up to {gap:.2g} do not count, since rounding the output's last digit could "
            "make them."
        ) * bool(gap)

    def rounded(self, suspect: Witness) -> str:
        return (
            f"{self.opening} has a gap of {suspect.gap:.2g}, which is no more than rounding its "
            "last digit could make. Give the output more digits, or widen the tolerance."
        )

    def too_coarse(self, step: float, tolerance: float) -> str:
        advice = f", or accept them with --tolerance {round_up(tolerance):g}"
        return (
            f"{self.opening} moves in steps of {step:.2g}, which are large for its spread. It has "
            "gaps, but none beyond what rounding to such steps could make. If it is rounded, give "
            f"it more digits{advice * (not self.is_constraint)}. If it is whole by nature, its "
            "gaps may be real."
        )

    def not_convex(self, witness: Witness, scale: Scale) -> str:
        side = "lies {:.3g} below" if self.concave else "stands {:.3g} above"
        confirmed = f", confirmed on {witness.replications:,} {self.fresh}"
        sentences = [
            f"{self.opening} is not {self.shape}: at the witness it {side.format(witness.gap)} its "
            f"chord{self._share(witness.gap, scale)}{confirmed * bool(witness.rarest_event)}.",
            self._rarity(witness.rarest_event),
            self._consequence(witness),
        ]
        if witness.gap < VISIBLE_GAP * scale.spread and not self.is_constraint:
            sentences.append(
                "If a gap this small does not matter, accept it and look for larger ones with "
                f"--tolerance {round_up(1.1 * witness.gap_interval[1]):g}."
            )
        return " ".join(sentences)

    def _consequence(self, witness: Witness) -> str:
        if self.is_constraint:
            return "The set that it allows may still be convex; this check cannot tell."
        ends = "both ends of the chord" if len(witness.points) == 2 else "all the points round it"
        return f"The witness is {'' if witness.above_ends else 'not surely '}worse than {ends}."

    def _share(self, size: float, scale: Scale) -> str:
        if not size < 10 * scale.spread:
            return ""
        percent = float(f"{100 * size / scale.spread:.2g}")
        return f" ({'under 0.01' if percent < 0.01 else f'{percent:g}'}% of its spread)"

    def _rarity(self, rarest: int | None) -> str:
        if rarest is None:
            return "Every replication of the model is the same."
        if rarest == 1:
            return "So few replications make no allowance for rare events."
        return f"This allows for events as rare as 1 in {rarest:,} replications."

    def _minor(self, minor: Witness | None) -> str:
        return (
            f" A gap of {minor.gap:.2g} was confirmed, but is surely below the tolerance."
            if minor
            else ""
        )

    def vacuous(self, binary: bool) -> str:
        cause = "no variable takes more than two values" if binary else "the region holds no line"
        return (
            f"The design is vacuous: {cause}, so no point lies between others and any values "
            f"would count as {self.shape}. Widen the bounds, or check a continuous relaxation."
        )

    def flat(self, rarest: int | None, *, exactly: bool) -> str:
        if not exactly:
            return (
                f"{self.opening} varies so little, for its size, that rounding hides its shape. "
                "Subtract the constant part, or widen the bounds."
            )
        if rarest is None:
            return (
                f"{self.opening} was the same at every design point, so it has no shape to "
                "judge. Move or widen the bounds. Narrow them if it changes only in a small part."
            )
        return (
            f"{self.opening} was the same at every design point. It may be constant here, change "
            "only in a small part of the region, or depend on events too rare to have shown; move "
            f"or narrow the bounds, or raise {self.effort}."
        )

    def lost_in_noise(self) -> str:
        return (
            f"{self.opening} varies no more among the design's points than noise would make it, so "
            "it has no shape to judge yet. Widen the bounds, or narrow them if it changes only in "
            f"a small part. Or set a tolerance, or raise {self.effort} tenfold."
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
        size = max(suspect.gap, suspect.standard_error)
        factor = (4 * (suspect.standard_error / size if size else 1)) ** 2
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
            f"No counterexample was confirmed, but {self.subject} is too noisy for a pass: the "
            f"probability that the design's points are within {scale.tolerance:.2g} of "
            f"{self.shape} is {probability:.2f}, and a pass needs {PASS_PROBABILITY} beyond Monte "
            f"Carlo error. {advice[0].upper()}{advice[1:]}."
        )

    def rare_event(self, size: float, replications: int) -> str:
        return (
            f"A rare event moved {self.subject} by {size:.2g} in one run, and the design's "
            f"{replications:,} replications saw none like it, so they cannot be trusted. "
            f"{self._raise_budget(10)}."
        )

    def untested_suspect(self) -> str:
        return f"The runs gave out before a suspect chord could be tested. {self._raise_budget(2)}."

    def too_noisy_to_search(self, factor: float) -> str:
        return (
            f"The design looks {self.shape}, but {self.subject} is too noisy for the search to "
            f"see much. {self._raise_budget(1.5 * factor)}."
        )

    def untested_variables(self, names: list[str]) -> str:
        listed, them = ", ".join(names), "them" if names[1:] else "it"
        return (
            f"{self.opening} looks {self.shape} in the other variables, but {listed} could not be "
            "tested: that takes three values on a line, and a binary has two. Fix "
            f"{them} (equal bounds) to check the rest, or check a continuous relaxation."
        )

    def too_few_for_rarity(self, witness: Witness | None, rarity: int) -> str:
        found = "No counterexample was found"
        if witness is not None:
            found = f"A gap of {witness.gap:.2g} held on {witness.replications:,} {self.fresh}"
        return (
            f"{found}, but the runs gave out before events as rare as 1 in {rarity:,} could be "
            f"allowed for. {self._raise_budget(2)}, and add --rarest {rarity} so that the rarity "
            "does not rise with it."
        )

    def out_of_time(self) -> str:
        return (
            "The time limit ended the run before the search was done, and no counterexample was "
            "confirmed. Allow more time or more jobs."
        )

    def _raise_budget(self, factor: float) -> str:
        return f"Raise the budget to about {round_up(self.budget * max(factor, 2)):,.0f}"
