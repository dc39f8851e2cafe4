"""The sentences that differ for a table, whose budget is its replications of each point."""

from dataclasses import replace

from convexity_detector.design.scale import Scale
from convexity_detector.thresholds import (
    FEWEST_REPLICATIONS_IN_A_TABLE,
    FEWEST_REPLICATIONS_TO_PASS,
    MOST_VARIABLES_FOR_A_TABLE_TO_PASS,
)
from convexity_detector.verdict.witness import Witness
from convexity_detector.verdict.wording import Words, round_up

NEW_DESIGN = "`simconvex design` makes points that suit the check"


class RecordedWords(Words):
    effort = "the replications"
    fresh = "replications that had no part in choosing it"

    def convex(
        self, scale: Scale, minor: Witness | None, resolution: float | None, rarest: int | None
    ) -> str:
        return (
            f"{self.opening} is within {scale.tolerance:.3g} of {self.shape} at the table's "
            f"points{', which showed no noise' * scale.silent}. {self._rarity(rarest)}"
            f"{self._minor(minor)} That is evidence, not proof, and a weaker pass than a model's: "
            "a table allows no search between its points."
        )

    def vacuous(self, binary: bool) -> str:
        return (
            "The table is vacuous: no point lies between others, so any values would count as "
            f"{self.shape}. Rounding the coordinates can do that; {NEW_DESIGN}."
        )

    def few_chords(self, inner: int, dim: int) -> str:
        return (
            f"No counterexample was confirmed, but only {inner} of the points can be tested, too "
            f"few for {dim} variables: the others lie between no two. {NEW_DESIGN}."
        )

    def few_replications(self, replications: int) -> str:
        runs = "one run" if replications == 1 else f"{replications} replications"
        return (
            f"With {runs} of a point, noise cannot be told from shape: a counterexample needs "
            f"{FEWEST_REPLICATIONS_IN_A_TABLE} and a pass {FEWEST_REPLICATIONS_TO_PASS}. "
            "Run 30 or more of each."
        )

    def too_many_variables(self, dim: int) -> str:
        return (
            f"The table's own points look {self.shape}, but in {dim} variables they would miss too "
            f"much for a pass. Vary at most {MOST_VARIABLES_FOR_A_TABLE_TO_PASS} at a time, or "
            "wrap the model as a function, so that a search can run."
        )

    def saddle(self) -> str:
        return (
            f"The table's own chords look {self.shape}, but a quadratic through its points bends "
            "the wrong way in a direction that they miss. Add a design with another --seed, "
            "or wrap the model as a function so that a search can follow it."
        )

    def _raise_budget(self, factor: float) -> str:
        return f"Run about {round_up(self.budget * max(factor, 2)):,.0f} replications of each point"


class SummaryWords(RecordedWords):
    fresh = "runs or more of each point, by a margin that allows for every chord"


class OnePathWords(RecordedWords):
    """For identical replications, whose number confirms nothing."""

    def not_convex(self, witness: Witness, scale: Scale) -> str:
        return super().not_convex(replace(witness, rarest_event=None), scale)

    def few_replications(self, replications: int) -> str:
        return (
            f"{replications} identical replications are too few to show that there is no noise. "
            "Run 30 or more of each point, each with a seed of its own."
        )

    def _rarity(self, rarest: int | None) -> str:
        return "All replications are identical, so this may be about one sample path only."
