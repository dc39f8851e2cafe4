"""The shape and the effects that a check reports, on models where both are known."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.shapes.known_shapes import KNOWN_SHAPES, KnownShape, accepted_effects
from problems.validation import whole_number
from simconvex.benchmarks.measuring import Progress, map_over, matching, per_cent
from simconvex.report.listing import Listing
from simconvex.workflows.diagnose import diagnose

VERDICT_STAGES = "design", "search", "confirmation", "guard"
WIDE_BASIN = 0.1
"""Of the region. A narrower second basin may be missed."""
NO_TRAP = "one_valley", "nearly_convex"


@dataclass(frozen=True)
class Found:
    shape: str | None
    effects: list[str]
    """For each variable."""
    runs: dict[str, int]
    """Of the verdict, the shape and the effects."""


Results = list[tuple[KnownShape, list[Found]]]


def run(progress: Progress, seeds: int, budget: int, only: str, seed: int, jobs: int) -> Listing:
    first, chosen = whole_number("seed", seed, 0), matching(KNOWN_SHAPES, only)
    cases = [(name, first + k, budget) for name in chosen for k in range(seeds)]
    found = iter(map_over(_check, cases, jobs, progress))
    results = [(known, [next(found) for _ in range(seeds)]) for known in chosen.values()]
    rows = [_row(known, own) for known, own in results]
    return Listing("shapes", rows, {"seeds": seeds, "budget": budget} | _totals(results, rows))


def _check(name: str, seed: int, budget: int) -> Found:
    known = KNOWN_SHAPES[name]
    diagnosis = diagnose(known.model, known.bounds, seed=seed, budget=budget, **known.options)
    stages = Counter(diagnosis.simulations_by_stage)
    runs = {"verdict": sum(stages[stage] for stage in VERDICT_STAGES)}
    effects: dict[str, str] = next(iter(diagnosis.effects.values()), {})
    return Found(
        diagnosis.shape,
        [effects.get(variable, "unclear") for variable in diagnosis.variables],
        runs | {stage: stages[stage] for stage in ("shape", "effects")},
    )


def _row(known: KnownShape, found: list[Found]) -> dict[str, Any]:
    accepted, shapes = accepted_effects(known), [own.shape for own in found]
    labels = [(k, label) for own in found for k, label in enumerate(own.effects)]
    wrong = [f"x{k + 1} {said}" for k, said in labels if said not in {*accepted[k], "unclear"}]
    return {
        "function": known.name,
        "noise": known.noise,
        "truth": " or ".join(known.shapes),
        "other basins %": round(100 * known.other_basins) if _has_traps(known) else None,
        "right %": _share_true([shape in known.shapes for shape in shapes]),
        "none %": _share_true([shape is None for shape in shapes]),
        "said instead": _tally([s for s in shapes if s is not None and s not in known.shapes]),
        **{
            f"{stage} runs": round(np.median([own.runs[stage] for own in found]))
            for stage in found[0].runs
        },
        "effects": len(labels),
        "unclear": sum(label == "unclear" for _, label in labels),
        "wrong": len(wrong),
        "most often": _tally(wrong, 2),
    }


def _totals(results: Results, rows: list[dict[str, Any]]) -> dict[str, Any]:
    every = [(known, own) for known, found in results for own in found]
    single = [own.shape for known, own in every if not _has_traps(known)]
    wide = [own.shape for known, own in every if known.other_basins >= WIDE_BASIN]
    runs = {stage: sum(own.runs[stage] for _, own in every) for stage in every[0][1].runs}
    effects = sum(row["effects"] for row in rows)
    # Checks that pass spend nothing on the shape, and so would flatter its cost.
    bent = [own.runs for _, own in every if own.runs["shape"]]
    return {
        "right_shape_%": _share_true([own.shape in known.shapes for known, own in every]),
        "no_shape_%": _share_true([own.shape is None for _, own in every]),
        "several_valleys_for_one_%": _share_true([shape == "several_valleys" for shape in single]),
        "one_valley_or_nearly_convex_for_several_%": _share_true([s in NO_TRAP for s in wide]),
        "convex_for_several_%": _share_true([shape == "convex" for shape in wide]),
        "wrong_effects_%": per_cent(sum(row["wrong"] for row in rows), effects),
        "unclear_effects_%": per_cent(sum(row["unclear"] for row in rows), effects),
        "shape_runs_as_%_of_the_verdict": per_cent(runs["shape"], runs["verdict"]),
        "the_same_where_the_shape_took_runs": per_cent(
            sum(own["shape"] for own in bent), sum(own["verdict"] for own in bent)
        ),
        "effects_runs_as_%_of_the_verdict": per_cent(runs["effects"], runs["verdict"]),
    }


def _has_traps(known: KnownShape) -> bool:
    return "several_valleys" in known.shapes


def _share_true(flags: list[bool]) -> float | None:
    return per_cent(sum(flags), len(flags))


def _tally(words: list[str], most: int | None = None) -> str | None:
    return ", ".join(f"{word} ({n})" for word, n in Counter(words).most_common(most)) or None
