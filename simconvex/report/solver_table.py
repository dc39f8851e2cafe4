"""A comparison of solvers as Markdown."""

from simconvex.report.listing import Listing
from simconvex.results.scores import Comparison


def describe_comparison(comparison: Comparison) -> str:
    notes = {
        f"{name}": f"start {r.start_value:.5g}, best known {r.best_value:.5g}"
        + ("" if r.gap else "; nothing beat the start, so there are no gaps")
        for name, r in comparison.references.items()
    }
    skipped: dict[tuple[str, str], list[str]] = {}
    for row in comparison.skipped:
        skipped.setdefault((row["solver"], row["reason"]), []).append(row["problem"])
    for (solver, reason), problems in skipped.items():
        notes[f"{solver} skipped {', '.join(problems)}"] = f"it {reason}"
    for outcome in comparison.outcomes:
        if outcome.trace.error is not None:
            notes[f"{outcome.series} failed on {outcome.problem}"] = outcome.trace.error
    shown = [
        row | {"objective": row["objective"] and f"{row['objective']:.5g}"}
        for row in comparison.summary
    ]
    return Listing("solvers", shown, notes).as_markdown()
